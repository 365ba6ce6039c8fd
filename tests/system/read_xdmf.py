"""Prints, as JSON, what VTK finds in an XDMF file at one time. It needs VTK's own package."""

import json
import sys

from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

reader = vtkXdmfReader()
reader.SetFileName(sys.argv[1])
reader.UpdateInformation()
reader.UpdateTimeStep(float(sys.argv[2]))
data = reader.GetOutputDataObject(0)
found = {"points": data.GetNumberOfPoints()}
if data.IsA("vtkImageData"):
    found["bounds"] = data.GetBounds()
for fields in data.GetPointData(), data.GetCellData():
    for array in map(fields.GetArray, range(fields.GetNumberOfArrays())):
        found[array.GetName()] = [array.GetTuple(i) for i in range(array.GetNumberOfTuples())]
print(json.dumps(found))
