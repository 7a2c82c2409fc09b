"""Made the Gerber and drill files here with KiCad 6: /usr/bin/python3 draw.py FOLDER."""

import sys

import pcbnew

FOLDER = sys.argv[1]
board = pcbnew.NewBoard(f"{FOLDER}/board.kicad_pcb")
board.SetFileName(f"{FOLDER}/board.kicad_pcb")
board.SetCopperLayerCount(4)
NETS = {name: pcbnew.NETINFO_ITEM(board, name) for name in ("RF", "GND")}
for net in NETS.values():
    board.Add(net)


def at(x, y):
    """From the coordinates of by-hand.yaml; KiCad's y points down."""
    return pcbnew.wxPointMM(100 + x, 60 - y)


def track(layer, start, end, width):
    item = pcbnew.PCB_TRACK(board)
    item.SetStart(at(*start))
    item.SetEnd(at(*end))
    item.SetWidth(pcbnew.FromMM(width))
    item.SetLayer(layer)
    item.SetNet(NETS["RF"])
    board.Add(item)


def via(x, y, net):
    item = pcbnew.PCB_VIA(board)
    item.SetPosition(at(x, y))
    item.SetWidth(pcbnew.FromMM(1.2))
    item.SetDrill(pcbnew.FromMM(0.8))
    item.SetNet(NETS[net])
    board.Add(item)


def pad(name, x, y, shape, size, net, layer=None, drill=None, degrees=0):
    part = pcbnew.FOOTPRINT(board)
    part.SetReference(name)
    item = pcbnew.PAD(part)
    item.SetNumber("1" if net else "")
    item.SetShape(shape)
    item.SetSize(pcbnew.wxSizeMM(*size))
    item.SetRoundRectRadiusRatio(0.25)
    item.SetOrientationDegrees(degrees)
    if drill:
        item.SetAttribute(pcbnew.PAD_ATTRIB_PTH if net else pcbnew.PAD_ATTRIB_NPTH)
        item.SetDrillShape(pcbnew.PAD_DRILL_SHAPE_OBLONG if net else pcbnew.PAD_DRILL_SHAPE_CIRCLE)
        item.SetDrillSize(pcbnew.wxSizeMM(*drill))
        item.SetLayerSet(item.PTHMask())
    else:
        item.SetAttribute(pcbnew.PAD_ATTRIB_SMD)
        item.SetLayerSet(pcbnew.LSET(layer))
    if net:
        item.SetNet(NETS[net])
    part.Add(item)
    part.SetPosition(at(x, y))
    board.Add(part)


edge = pcbnew.PCB_SHAPE(board, pcbnew.SHAPE_T_RECT)
edge.SetStart(at(-5, -5))
edge.SetEnd(at(17, 13))
edge.SetLayer(pcbnew.Edge_Cuts)
board.Add(edge)

pad("J1", -2, 4, pcbnew.PAD_SHAPE_RECT, (2, 1.5), "RF", pcbnew.F_Cu)
track(pcbnew.F_Cu, (-2, 4), (6, 4), 1)
pad("TP1", 2.5, 4, pcbnew.PAD_SHAPE_ROUNDRECT, (2, 1), "RF", pcbnew.F_Cu, degrees=90)
via(6, 4, "RF")
track(pcbnew.B_Cu, (6, 4), (14, 4), 1)
pad("J2", 14, 4, pcbnew.PAD_SHAPE_OVAL, (2, 1.5), "RF", pcbnew.B_Cu)
via(6, 1.5, "GND")
via(6, 6.5, "GND")
pad("H1", 9.5, 6.5, pcbnew.PAD_SHAPE_OVAL, (2.2, 1.2), "GND", drill=(1.8, 0.8))
pad("H2", 2, 1.5, pcbnew.PAD_SHAPE_CIRCLE, (1.2, 1.2), None, drill=(1.2, 1.2))

zone = pcbnew.ZONE(board)
zone.SetLayer(pcbnew.In1_Cu)
zone.SetNet(NETS["GND"])
zone.SetLocalClearance(pcbnew.FromMM(0.4))
zone.SetPadConnection(pcbnew.ZONE_CONNECTION_FULL)
zone.Outline().NewOutline()
for corner in ((-3, -3), (15, -3), (15, 11), (-3, 11)):
    zone.Outline().Append(at(*corner).x, at(*corner).y)
board.Add(zone)
board.BuildConnectivity()
pcbnew.ZONE_FILLER(board).Fill(board.Zones())

plotter = pcbnew.PLOT_CONTROLLER(board)
options = plotter.GetPlotOptions()
options.SetOutputDirectory(FOLDER)
options.SetUseGerberX2format(True)
options.SetIncludeGerberNetlistInfo(True)
options.SetDrillMarksType(pcbnew.PCB_PLOT_PARAMS.NO_DRILL_SHAPE)
options.SetExcludeEdgeLayer(True)
for name in ("F_Cu", "In1_Cu", "B_Cu"):
    plotter.SetLayer(getattr(pcbnew, name))
    plotter.OpenPlotfile(name, pcbnew.PLOT_FORMAT_GERBER, name)
    plotter.PlotLayer()
plotter.ClosePlot()

# Inches with slots as G85, millimetres without the decimal point, and the defaults.
for name, metric, zeros, routed in (
    ("inch", False, pcbnew.EXCELLON_WRITER.DECIMAL_FORMAT, False),
    ("zeros", True, pcbnew.EXCELLON_WRITER.SUPPRESS_LEADING, True),
    ("board", True, pcbnew.EXCELLON_WRITER.DECIMAL_FORMAT, True),
):
    board.SetFileName(f"{FOLDER}/{name}.kicad_pcb")
    drills = pcbnew.EXCELLON_WRITER(board)
    drills.SetOptions(False, False, pcbnew.wxPoint(0, 0), True)
    drills.SetFormat(metric, zeros, 3, 3)
    drills.SetRouteModeForOvalHoles(routed)
    drills.CreateDrillandMapFilesSet(FOLDER, True, False)
