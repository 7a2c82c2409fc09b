"""Fills a board's zones with KiCad 6, and plots its fabrication files.

Usage: /usr/bin/python3 plot.py BOARD.kicad_pcb FOLDER
"""

import os
import sys

import pcbnew

path, folder = map(os.path.abspath, sys.argv[1:])
board = pcbnew.LoadBoard(path)
pcbnew.ZONE_FILLER(board).Fill(board.Zones())
board.Save(path)

plotter = pcbnew.PLOT_CONTROLLER(board)
options = plotter.GetPlotOptions()
options.SetOutputDirectory(folder)
options.SetUseGerberX2format(True)
options.SetIncludeGerberNetlistInfo(True)
options.SetDrillMarksType(pcbnew.PCB_PLOT_PARAMS.NO_DRILL_SHAPE)
options.SetExcludeEdgeLayer(True)
job = pcbnew.GERBER_JOBFILE_WRITER(board)
for layer in [*board.GetEnabledLayers().CuStack(), pcbnew.F_Mask, pcbnew.B_Mask, pcbnew.Edge_Cuts]:
    plotter.SetLayer(layer)
    plotter.OpenPlotfile(board.GetLayerName(layer).replace(".", "_"), pcbnew.PLOT_FORMAT_GERBER, "")
    job.AddGbrFile(layer, os.path.basename(plotter.GetPlotFileName()))
    plotter.PlotLayer()
plotter.ClosePlot()
job.CreateJobFile(os.path.join(folder, "job.gbrjob"))

drills = pcbnew.EXCELLON_WRITER(board)
drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)
drills.SetFormat(True)
drills.CreateDrillandMapFilesSet(folder, True, False)
