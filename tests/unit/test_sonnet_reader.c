// Text, stack, metals, shapes, variables and sweeps. Expected boards are worked out from the
// format.
#include "sonnet_cases.h"

#define LINE_IS_METAL(values) "@RECORDS", ("MET \"My metal\" 1 " values), "0 5 -1", "0 5 0"
#define VIA_IS_METAL(values) \
  "@RECORDS", "MET V 1 " values, "@POLYGONS", VIA(0, 0, 8, "GND RING COVERS") RECT(3, 1, 4, 2)

static void text_and_units(void **state) {
  (void)state;
  static const Case cases[] = {
      {{0},
       {"units: {length: mm, frequency: GHz}\nbox: {size: [8, 4], cells: [16, 8]}\nlayers:\n"
        "  - {thickness: 0.8, eps_r: 4.4, tan_delta: 0.02}\n  - {thickness: 0.2, eps_r: 3}\n"
        "  - {thickness: 3, eps_r: 1}\ntraces:\n  - {level: 2, rect: [0, 1, 8, 2]}\n",
        "deembed: true", "~warning"}},
      {{"OPTIONS -d", "OPTIONS -jA"}, {"deembed: false"}},
      {{"FREQ GHZ\nLNG MM", "freq mhz\nlng Um"}, {"{length: um, frequency: MHz}"}},
      {{"FREQ GHZ\nLNG MM\n", ""}, {"{length: mil, frequency: GHz}"}},
      {{"FREQ GHZ\nLNG MM", "FREQ THZ\nLNG CM"}, {"{length: cm, frequency: THz}"}},
      {{"BOX 2 8 4", "box 2 & ! remark\n 8e-000 4"}, {"size: [8, 4]"}},
      {{"DIM\n", "HEADER\nANN R &\nEND HEADER\nDIM\n"}, {"length: mm"}},
      {{"@RECORDS", "NOVEL 1"}, {"p.son:20: warning: the record NOVEL is unknown"}},
      {{"LNG MM", "LNG YD"}, {"error: p.son:5: the unit 'YD'"}},
      {{"SONPROJ", "SONNETPRJ"}, {"error: p.son:1: netlist projects are not supported"}},
      {{"FTYP SONPROJ", "<?xml"}, {"error: p.son:1: Sonnet's XML projects"}},
      {{"END GEO", ""}, {"error: p.son:14: END GEO is missing"}},
      {{"NUM @", "NUM 2"}, {"error: p.son:29: NUM is 2, but fewer"}},
      {{"8 1\n", "8,0 1\n"}, {"error: p.son:32: expected vertex 2 of 5"}},
      {{"@RECORDS", "STF \"a.stf\""}, {"error: p.son:20: a linked technology file"}}};
  CHECK_CASES(cases);
}

static void layers_and_lids(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"3 1 0 0 0 0 \"Prepreg\"", "3 2 0.1 0.3 5 0 x"},
       {"eps_r: 3, tan_delta: 0.1, sigma: 5, mu_r: 2, mu_tan_delta: 0.3}"}},
      {{"0 0 \"Prepreg\"", "10 0 Si RSVY"}, {"eps_r: 3, sigma: 10}"}},
      {{"0 0 \"Prepreg\"", "100 0 Si SRVY"}, {"eps_r: 3, sigma: 50}"}},
      {{"0 0 \"Prepreg\"", "2 0 Si", "LNG MM", "LNG MM\nCDVY SCM"}, {"sigma: 200}"}},
      {{"\"Prepreg\"", "P A 3.5 1 0.01 0 2"}, {"eps_r_z: 3.5, tan_delta_z: 0.01, sigma_z: 2}"}},
      {{"\"Prepreg\"", "P A 3.5 2 0 0 0"}, {"error: p.son:18: anisotropic permeability"}},
      {{"0.2 3 1", "0 3 1"}, {"{level: 1, rect", "~eps_r: 3"}},
      {{"SUP 0 0 0 0", "WGLOAD"}, {"cells: [16, 8], top: open}"}},
      {{"@RECORDS", "BMET \"Free Space\" 0 FREESPACE 376.7303136 0 0 0"},
       {"bottom: Free_Space}", "Free_Space: {rs: 376.7303136}"}},
      {{"SUP 0 0 0 0", "NOR 4e7 0.5 0.1"}, {"{sigma: 40000000, thickness: 0.1}"}},
      {{"@RECORDS", "VALVAR n NONE 4 \"\"\nVNCELLS \"8*n\" n"}, {"cells: [32, 4]"}},
      {{"32 16", "33 16"}, {"error: p.son:16: BOX holds twice"}}};
  CHECK_CASES(cases);
}

static void metals(void **state) {
  (void)state;
  static const Case cases[] = {
      {{LINE_IS_METAL("RES 25 0.005")}, {"My_metal: {rs: 25}", "2], metal: My_metal}"}},
      {{LINE_IS_METAL("RES 25"), "LNG MM", "LNG MM\nSRES MOSQ\nRES KOH"}, {"{rs: 0.025}"}},
      {{LINE_IS_METAL("SEN 1000")}, {"{xs: 1000}"}},
      {{LINE_IS_METAL("NAT 0.01 3e-007")}, {"{rs: 0.01, rrf: 3e-07}"}},
      {{LINE_IS_METAL("SUP 1 2 3 4")}, {"{rs: 1, rrf: 2, xs: 3, ls: 4e-12}"}},
      {{LINE_IS_METAL("NOR 5.8e7 0.5 0.035")},
       {"{sigma: 58000000, thickness: 0.035, current_ratio: 0.5}"}},
      {{LINE_IS_METAL("NOR 2e-6 0 0.01 RSVY")}, {"{sigma: 50000000, thickness: 0.01}"}},
      {{LINE_IS_METAL("NOR 0.002 0 0.01 SRVY")}, {"{sigma: 50000000, thickness: 0.01}"}},
      {{LINE_IS_METAL("NOR INF 0 0")}, {"~metal"}},
      {{LINE_IS_METAL("TMM 5e7 0.5 0.05 3 CDVY TDWN")}, {"0.05, sheets: 3, grow: down}"}},
      {{LINE_IS_METAL("TMM INF 0 0.05 2")}, {"{rs: 0, thickness: 0.05, sheets: 2}"}},
      {{LINE_IS_METAL("TVM 5e7 0.05")}, {"0.05, sheets: 2}", "modelled as two sheets"}},
      {{LINE_IS_METAL("RUF THN 5e7 0.02 1 3 1")},
       {"0.02, roughness: 0.002, current_ratio: 1}", "not Sonnet's model"}},
      {{LINE_IS_METAL("VOL 5e7 SOLID 0")},
       {"error: p.son:30: the metal 'My metal' is of type VOL"}},
      {{LINE_IS_METAL("XYZ 1")}, {"error: p.son:20: the metal's type is 'XYZ'"}},
      {{"0 5 -1", "0 5 0"}, {"error: p.son:30: the metal's index is 0"}},
      {{VIA_IS_METAL("VOL 5e7 SOLID 0")}, {"V: {sigma: 50000000}", "metal: V, fill: 1,"}},
      {{VIA_IS_METAL("VOL 5e7 0.025")}, {"metal: V, wall: 0.025,"}},
      {{VIA_IS_METAL("VOL 0.1 0.02 SRVY")}, {"V: {sigma: 500000}"}},
      {{VIA_IS_METAL("VOL 3 SOLID 0 RPV")}, {"2], resistance: 3,"}},
      {{VIA_IS_METAL("ARR 5e7 40")}, {"metal: V, fill: 0.4,"}},
      {{VIA_IS_METAL("ARR 8 40 RPV 4e-6")}, {"resistance: 2,"}},
      {{VIA_IS_METAL("SFC 1 2 3")}, {"{rs: 1, rrf: 2, xs: 3}"}},
      {{VIA_IS_METAL("SFC 1 2 3"), "VER 16.52", "VER \"18.53\""}, {"{rs: 1, rrf: 3, xs: 2}"}}};
  CHECK_CASES(cases);
}

static void shapes(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"@POLYGONS", VIA(1, -1, 8, "TOP SOLID NOCOVERS") RECT(3, 3, 4, 3.5)},
       {"{from: 1, to: 3, rect: [3, 3, 4, 3.5], cells: solid, pads: cells}"}},
      {{"@POLYGONS", VIA(2, -1, 8, "0 CENTER COVERS") RECT(3, 1, 4, 2)},
       {"{from: 0, to: 2, rect: [3, 1, 4, 2], cells: centre, pads: full}"}},
      {{"@POLYGONS", VIA(0, -1, 8, "1") RECT(3, 1, 4, 2)}, {"cells: ring"}},
      {{"@POLYGONS", VIA(0, -1, 8, "1 BAR") RECT(3, 1, 4, 2)}, {"cells: solid", "bar meshing"}},
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(3, 2, 4, 3.5), "@RECORDS",
        "EVIA1\nPOLY 8 1\n2\nTOLEVEL GND"},
       {"{from: 0, to: 2, rect: [3, 3, 4, 3.5]"}},
      {{"@POLYGONS", "MET POL\n1 4 -1 T 8 1 1 100 100 0 0 0 Y\n1 1\n3 1\n3 3\n1 1\nEND"},
       {"{level: 1, polygon: [[1, 1], [3, 1], [3, 3]]}", "diagonal fill become staircases"}},
      {{"-1 N 7", "-1 V 7"}, {"p.son:30: warning: polygons with conformal fill"}},
      {{"@POLYGONS", SHEET(1, -1, 8) RECT(3, 3, 3.1, 3.1)}, {"covers no cell's centre"}},
      {{"@RECORDS", "BRI Alumina 1 9.9 0 0"}, {"~warning"}},
      {{"@POLYGONS", "BRI POLY\n" SHEET(1, 0, 8) RECT(3, 1, 4, 2)},
       {"error: p.son:37: dielectric bricks are not supported"}},
      {{"@RECORDS",
        "MET R 1 RES 5\nTECHLAY METAL In <UNSPECIFIED> -1 0\n" SHEET(1, 0, 0) "END\nEND",
        "@POLYGONS",
        SHEET(0, -1, 8) "TLAYNAM In INH\n" RECT(1, 3, 2, 4)
            SHEET(0, -1, 9) "TLAYNAM In NOH\n" RECT(3, 3, 4, 4)},
       {"{level: 1, rect: [1, 3, 2, 4], metal: R}", "{level: 2, rect: [3, 3, 4, 4]}"}},
      {{"@RECORDS", "SYM", "@POLYGONS", SHEET(1, -1, 8) RECT(3, 0.5, 4, 1)},
       {"{level: 2, rect: [0, 1, 8, 3]}", "[3, 0.5, 4, 1]", "[3, 3, 4, 3.5]", "~warning"}},
      {{"@RECORDS", "SYM", "@POLYGONS", SHEET(1, -1, 8) RECT(3, 3, 4, 4)},
       {"~level: 1", "p.son:20: warning: the two halves of this symmetric project differ"}}};
  CHECK_CASES(cases);
}

// A rectangle of 2 x 1, with its corner at (2, 2.5), as polygon 8.
#define DIMENSION(value, kind, second, sets)                                               \
  "@POLYGONS", SHEET(1, -1, 8) RECT(2, 2.5, 4, 3.5), "@RECORDS",                           \
      "VALVAR w LNG " value " \"\"\nGEOVAR w " kind "\nPOS 0 0\nNOM 2\nREF1 POLY 8 1\n0\n" \
      "REF2 POLY 8 1\n" second "\n" sets "END"
#define LEFT_AND_RIGHT "PS1 1\nPOLY 8 1\n3\nEND\nPS2 1\nPOLY 8 1\n2\nEND\n"

static void variables(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"0.8 4.4", "\"2*H\" Er", "@RECORDS", "VALVAR h LNG 0.4 \"\"\nVALVAR er NONE \"4+h\" \"\""},
       {"parameters: {h: 0.4, er: 4+h}", "{thickness: \"2*h\", eps_r: er,"}},
      {{"0.8 4.4", "0.8 \"2^3^0.5*2^0.5\""}, {"eps_r: 4,"}},
      {{"0.8 4.4", "0.8 \"FREQ/1e9\"", "1 3 1", "5"}, {"eps_r: 5,", "held at its value at 5e+09"}},
      {{"0.8 4.4", "0.8 \"FREQ/1e9\""}, {"error: p.son:19: eps_r depends on FREQ"}},
      {{"0.8 4.4", "0.8 a", "@RECORDS", "VALVAR a NONE \"a+1\" \"\""},
       {"error: p.son:20: 'a' depends on itself"}},
      {{"@RECORDS", "VALVAR unused NONE \"table1(\"a.csv\", FREQ)\" \"\""}, {"~unused"}},
      {{DIMENSION("3", "ANC XDIR 1 NSCD", "1", "PS1 0\nEND\nPS2 1\nPOLY 8 2\n1\n2\nEND\n")},
       {"rect: [2, 2.5, 5, 3.5]", "~parameters"}},
      {{DIMENSION("3", "ANC XDIR 1 NSCD", "1", ""), "NOM 2", "NOM 3"},
       {"rect: [2, 2.5, 4, 3.5]", "w is 3, but stays as drawn, at 2"}},
      {{DIMENSION("3", "SYM XDIR 1 NSCD", "1", LEFT_AND_RIGHT)}, {"rect: [1.5, 2.5, 4.5, 3.5]"}},
      {{DIMENSION("1", "SYM XDIR 1 SCUNI", "1", LEFT_AND_RIGHT)}, {"rect: [2.5, 2.5, 3.5, 3.5]"}},
      {{DIMENSION("1", "ANC XDIR 1 SCXY", "1", "PS1 0\nEND\nPS2 1\nPOLY 8 2\n2\n3\nEND\n")},
       {"rect: [2, 2.5, 3, 3]"}},
      {{DIMENSION("2.5", "RAD XDIR 1 NSCD", "1", "PS1 0\nEND\nPS2 1\nPOLY 8 1\n3\nEND\n")},
       {"[[2, 2.5], [4.5, 2.5], [4, 3.5], [2, 4]]"}}};
  CHECK_CASES(cases);
}

static void overrides(void **state) {
  (void)state;
  static const Case cases[] = {
      {{DIMENSION("2", "SYM XDIR 1 NSCD", "1", LEFT_AND_RIGHT)}, {"rect: [1, 2.5, 5, 3.5]"}},
      {{"0.8 4.4", "0.8 w", "@RECORDS", "VALVAR w NONE 2 \"\""},
       {"parameters: {W: 4}", "eps_r: W"}},
      {{"@RECORDS", "VALVAR v NONE 2 \"\""},
       {"error: p.son:1: the project has no variable 'W'; it has v"}}};
  check_cases(cases, COUNT_OF(cases), (Scope){&(Parameter){"W", 4}, 1, false});
}

#define STANDARD(lines) "SIMPLE 1 3 1", "SIMPLE 7\n" lines, "CONTROL\nSIMPLE", "CONTROL\nSTD"
#define GROUPS(lines) \
  "END GEO", "END GEO\nVARSWP\n" lines "\nEND\nEND VARSWP", "CONTROL\nSIMPLE", "CONTROL\nVARSWP"

static void sweeps(void **state) {
  (void)state;
  static const Case cases[] = {
      {{0}, {"sweep: {start: 1, stop: 3, points: 3}"}},
      {{"1 3 1", "1 3 1\nABS 2 4", "CONTROL\nSIMPLE", "CONTROL\nABS\nTARG_ABS 41"},
       {"sweep: {start: 2, stop: 4, points: 41}"}},
      {{STANDARD("SWEEP 1 2.2 0.5\nSTEP 5\nLIST 4 2")}, {"sweep: {list: [1, 1.5, 2, 4, 5]}"}},
      {{STANDARD("LSWEEP 3 1 5")}, {"sweep: {start: 1, stop: 3, points: 5}"}},
      {{STANDARD("ESWEEP 1 100 3")}, {"{start: 1, stop: 100, points: 3, scale: log}"}},
      {{STANDARD("DC_FREQ MAN 10")}, {"list: [1e-05]"}},
      {{STANDARD("SWEEP 0 2 1")}, {"start: 0, stop: 2, points: 3", "~0 Hz"}},
      // NOLINTNEXTLINE(bugprone-suspicious-missing-comma): the macro joins two strings.
      {{STANDARD("SWEEP 0 2 1"), "END GEO", "END GEO\nSMDFILES\n1 x.s2p\nEND SMDFILES"},
       {"list: [1, 2]", "0 Hz is left out"}},
      {{STANDARD("SWEEP 1 2 1e-9")}, {"error: p.son:9: the sweeps must give from 1 to"}},
      {{GROUPS("SWEEP 4 5 1\nVAR w Y 1 2 1")}, {"list: [4, 5]", "boxmom study --vary w="}},
      {{GROUPS("ENABLED N\nFREQ Y AN SWEEP 9\nEND\nENABLED Y\nFREQ N AN SWEEP 8\n"
               "FREQ Y AY ABS_ENTRY 1 2 -1 11\nVAR w N 1 2 UNDEF")},
       {"sweep: {start: 1, stop: 2, points: 11}", "~warning"}},
      {{"CONTROL\nSIMPLE", "CONTROL\nEXTFILE"}, {"~sweep", "give --freq"}}};
  CHECK_CASES(cases);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(text_and_units), cmocka_unit_test(layers_and_lids),
      cmocka_unit_test(metals),         cmocka_unit_test(shapes),
      cmocka_unit_test(variables),      cmocka_unit_test(overrides),
      cmocka_unit_test(sweeps)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
