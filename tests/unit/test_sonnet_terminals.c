// Ports, reference planes and components. Expected boards are worked out from the format.
#include "sonnet_cases.h"

#define PORT(kind, id, edge, number) \
  "POR1 " kind "\nPOLY " #id " 1\n" #edge "\n" #number " 50 0 0 0 0 0\n"
#define SECOND_LINE "@POLYGONS", SHEET(0, -1, 8) RECT(0, 3, 3, 3.5)
// Two pads that face each other across x = 3 to 4.
#define PADS SHEET(0, -1, 8) RECT(2, 2.5, 3, 3.5) SHEET(0, -1, 9) RECT(4, 2.5, 5, 3.5)
#define PART(settings) "SMD 0 \"X1\"\nID 5\n" settings "\nSMDP 0 4 3 R 4 2\nSMDP 0 3 3 L 3 1\nEND"

static void wall_ports(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"2 50", "2 75"},
       {"ports:\n  - {level: 2, at: [0, 1.5], impedance: 50}\n"
        "  - {level: 2, at: [8, 1.5], impedance: 75}\n"}},
      {{"1 50 0 0", "5 50 0 0"}, {"ports:\n  - {level: 2, at: [8, 1.5]", "port 5 is port 2 in"}},
      {{"@POLYGONS", SHEET(1, -1, 8) RECT(3, 0, 4, 4), "@RECORDS", PORT("BOX", 8, 2, 3)},
       {"{level: 1, at: [3.5, 4], impedance: 50}"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 3, -1)},
       {"{plus: [{level: 2, at: [0, 1.5]}], minus: [{level: 2, at: [0, 3.25]}], impedance: 50}"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 3, 2)},
       {"{plus: [{level: 2, at: [0, 3.25]}, {level: 2, at: [8, 1.5]}], impedance"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 3, 0)}, {"~3.25"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 3, -3)},
       {"error: p.son:20: port -3 has no port 3"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 1, 3)},
       {"error: p.son:20: the port's edge lies neither on a wall"}},
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(0, 2, 3, 3.5), "@RECORDS", PORT("STD", 8, 3, 3)},
       {"at: [0, 1.5], span: [1, 2]", "at: [0, 2.75], span: [2, 3.5]"}},
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(0, 2, 3, 3.5)}, {"also drives the metal that adjoins"}},
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(0, 1.5, 3, 3), "@RECORDS", PORT("STD", 8, 3, 1)},
       {"{level: 2, at: [0, 2], impedance: 50}", "~plus", "~adjoins"}},
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(0, 1.5, 3, 3), "@RECORDS", PORT("STD", 8, 3, 3)},
       {"error: ", "same metal"}},
      {{"1 50 0 0", "1 50 10 0"}, {"resistance alone"}},
      {{"8 2\n", "7 2\n"}, {"error: p.son:25: a port on a slanted edge"}},
      {{"POLY 7", "POLY 6"}, {"error: p.son:22: no polygon has the id 6"}}};
  CHECK_CASES(cases);
}

static void symmetric_ports(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"@RECORDS", "SYM"}, {"{level: 2, at: [0, 2], impedance: 50}"}},
      {{"@RECORDS", "SYM", "8 2\n0 2", "8 1.5\n0 1.5"},
       {"{plus: [{level: 2, at: [0, 1.25]}, {level: 2, at: [0, 2.75]}], impedance"}},
      {{"@RECORDS", "SYM\nDRP1 TOP FIX 1\n" PORT("STD", 8, 0, 3) PORT("STD", 8, 2, 3), "@POLYGONS",
        SHEET(1, -1, 8) RECT(3, 0, 4, 4)},
       {"{plus: [{level: 1, at: [3.5, 0]}, {level: 1, at: [3.5, 4]}], imp",
        "{y_min: 1, y_max: 1}"}},
      {{SECOND_LINE, "@RECORDS", "SYM\n" PORT("STD", 8, 3, 3)},
       {"error: p.son:21: port 3 lies only in the half"}}};
  CHECK_CASES(cases);
}

static void inner_ports(void **state) {
  (void)state;
  static const Case cases[] = {
      // The two polygons share only the end of the port's edge.
      {{"@POLYGONS", SHEET(0, -1, 8) RECT(7, 2, 7.5, 3.5), "@RECORDS", PORT("STD", 7, 2, 3)},
       {"{level: 2, at: [7.25, 2], direction: y, span: [7, 7.5], imp", "deembed_inner: true"}},
      {{"@POLYGONS", VIA(0, -1, 8, "GND") RECT(3, 1, 4.5, 2.5), "@RECORDS", PORT("STD", 8, 0, 3)},
       {"{level: 0, at: [3.75, 1.75], direction: z, impedance: 50, deembed: false}"}},
      {{"@POLYGONS", VIA(0, -1, 8, "GND") RECT(3, 1, 4, 2) VIA(0, -1, 9, "GND") RECT(3.5, 1, 5, 2),
        "@RECORDS", PORT("STD", 8, 0, 3) PORT("STD", 9, 0, 3)},
       {"direction: z, impedance: 50, deembed: false}", "~plus"}},
      {{SECOND_LINE, "@RECORDS", "EVIA1\nPOLY 8 1\n1\nTOLEVEL 2\n" PORT("STD", 8, 1, 3)},
       {"{level: 0, at: [2.75, 3.25], direction: z, impedance: 50, deembed: false}"}},
      {{SECOND_LINE, "@RECORDS", PORT("AGND", 8, 1, 3)},
       {"local_grounds:\n  - {level: 2, rect: [3, 3, 3.5, 3.5], to: 0}",
        "at: [3, 3.25], direction: -x, span: [3, 3.5]", "~not de-embedded"}},
      {{"@POLYGONS", PADS SHEET(1, -1, 10) RECT(0, 0, 8, 4), "@RECORDS",
        PORT("CUP A", 8, 1, 3) PORT("CUP A", 9, 3, 4) "CUPGRP \"A\"\nID 3\nGNDREF P\nEND"},
       {"rect: [3, 2.5, 4, 3.5], to: 1}", "at: [4, 3], direction: x"}},
      {{"@POLYGONS", PADS, "@RECORDS",
        PORT("CUP Auto\nGNDREF AUTO\nTERMW FEED", 8, 1, 3) PORT("CUP Auto", 9, 3, -3)},
       {"{level: 2, rect: [3, 2.5, 4, 3.5]}", "minus: [{level: 2, at: [4, 3]", "~, to: "}}};
  CHECK_CASES(cases);
}

static void reference_planes(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"@RECORDS", "DRP1 LEFT FIX 1.4\nDRP1 LEFT FIX 3\nDRP1 RIGHT NONE 5\nDRP1 TOP FIX 1"},
       {"reference_planes: {x_min: 1.5}\nstandards: {x_max: 5}\n"}},
      {{SECOND_LINE, "@RECORDS", "DRP1 RIGHT LINK\nPOLY 8 1\n1"}, {"planes: {x_max: 5}"}},
      {{"0 0 0 0 1.5", "0 0 0 0 1.5 FIX 2"}, {"planes: {x_min: 2}"}},
      {{SECOND_LINE, "@RECORDS", PORT("STD", 8, 3, 3), "0 0 0 0 1.5", "0 0 0 0 1.5 FIX 2"},
       {"error: p.son:20: different reference planes on one wall"}}};
  CHECK_CASES(cases);
}

static void components(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE IDEAL CAP 2")},
       {"{c: 2e-12, plus: [{level: 2, at: [3, 3], direction: -x, span: [2.5, 3.5]}], minus: "
        "[{level: 2, at: [4, 3], direction: x,",
        "{level: 2, rect: [3, 2.5, 4, 3.5]}", "~warning: lossless"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE IDEAL CAP 2"), " -d", ""},
       {"p.son:20: warning: lossless"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TWTYPE 1CELL\nTYPE IDEAL IND 2")},
       {"rect: [3, 2.5, 4, 3]}", "{l: 2e-09,"}},
      {{"@POLYGONS", PADS, "@RECORDS", "VALVAR R RES 2 \"\"\n" PART("TYPE IDEAL RES \"R\""),
        "LNG MM", "LNG MM\nRES KOH"},
       {"r: \"1000*R\""}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("GNDREF F\nTYPE SPARAM 1"), "END GEO",
        "END GEO\nSMDFILES\n1 \"C:\\parts\\x.s2p\"\nEND SMDFILES"},
       {"{file: x.s2p, pins: [{level: 2, at: [3, 3], direction: -x, span: [2.5, 3.5]}, {level: 2, "
        "at: [4, 3], direction: x,",
        "~, to: "}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("GNDREF B\nTYPE SPARAM 1"), "END GEO",
        "END GEO\nSMDFILES\n1 \"parts\\x.s2p\"\nEND SMDFILES"},
       {"file: \"parts/x.s2p\"", "rect: [3, 2.5, 4, 3.5], to: 0}"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE SPARAM 1"), "END GEO",
        "END GEO\nSMDFILES\n1 x.s1p\nEND SMDFILES"},
       {"direction: -x, span: [2.5, 3.5]}]}", "~, to: "}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE NONE")},
       {"direction: -x, span: [2.5, 3.5], impedance: 50}\n  - {level: 2, at: [4, 3]",
        "~components"}},
      {{"@POLYGONS", SHEET(1, -1, 8) RECT(2, 0.5, 3, 1) SHEET(1, -1, 9) RECT(4, 0.5, 5, 1),
        "@RECORDS",
        "SYM\nSMD 1 R\nTYPE IDEAL RES 9\nSMDP 1 3 0.75 L 3 1\nSMDP 1 4 0.75 R 4 2\nEND"},
       {"{r: 9, plus: [{level: 1, at: [3, 0.75]", "{r: 9, plus: [{level: 1, at: [3, 3.25]"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE SPROJ 1")},
       {"error: p.son:22: components that are Sonnet projects are not supported"}},
      {{"@RECORDS", PART("TYPE IDEAL RES 1")}, {"error: p.son:23: the pin is not on an open edge"}},
      // A trace passes between the pads.
      {{"@POLYGONS",
        SHEET(0, -1, 8) RECT(1, 2.5, 2, 3.5) SHEET(0, -1, 9) RECT(4, 2.5, 5, 3.5) SHEET(0, -1, 10)
            RECT(3, 2, 3.5, 4),
        "@RECORDS", PART("TYPE IDEAL RES 1"), "SMDP 0 3 3", "SMDP 0 2 3"},
       {"error: p.son:23: a pin or a co-calibrated port needs two free cells"}}};
  CHECK_CASES(cases);
}

#define DATA(path) "END GEO", "END GEO\nSMDFILES\n1 " path "\nEND SMDFILES"
#define FREE_SPACE "TMET \"Lossless\" 0 SUP", "BMET F 0 FREESPACE 377\nTMET F 0 FREESPACE 377"

static void grounds_and_files(void **state) {
  (void)state;
  static const Case cases[] = {
      {{"@POLYGONS", PADS, "@RECORDS", PART("GNDREF BOX ABOVE\nTYPE SPARAM 1"), DATA("x.s2p")},
       {"rect: [3, 2.5, 4, 3.5], to: 3}", "~out of reach"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("GNDREF BOX BELOW\nTYPE SPARAM 1"), DATA("x.s2p"),
        "3 1 1 0", "0.1 1 1 0"},
       {"rect: [3, 2.5, 4, 3.5], to: 0}", "~out of reach"}},
      // A via down would short the trace below.
      {{"@POLYGONS", PADS SHEET(1, -1, 10) RECT(3, 0, 3.5, 4), "@RECORDS",
        PART("GNDREF BOX BELOW\nTYPE SPARAM 1"), DATA("x.s2p")},
       {"rect: [3, 2.5, 4, 3.5], to: 3}", "out of reach"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("GNDREF AUTO\nTYPE SPARAM 1"), DATA("x.s2p"),
        FREE_SPACE},
       {"the local ground floats", "~, to: "}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE SPARAM 1"), DATA("../lost/x.s2p")},
       {"file: x.s2p", "x.s2p beside the project is used"}},
      {{"@POLYGONS", PADS, "@RECORDS", PART("TYPE SPARAM 1"), DATA("parts/lost.s2p")},
       {"error: ", "put the component's file lost.s2p beside the project"}}};
  CHECK_CASES(cases);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(wall_ports),  cmocka_unit_test(symmetric_ports),
      cmocka_unit_test(inner_ports), cmocka_unit_test(reference_planes),
      cmocka_unit_test(components),  cmocka_unit_test(grounds_and_files)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
