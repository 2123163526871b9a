"""Drawing the scene with VTK, off the screen."""

from functools import cache
from typing import Any

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401  (gives vtkRenderWindow its OpenGL)
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkObject, vtkPoints, vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkImageData, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D, vtkGlyph3D, vtkTubeFilter
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkRenderer, vtkRenderWindow

from brachyplan.gui.views.scene.content import Balls, Part, Request, Surface, Tubes
from brachyplan.model.arrays import Floats

_GROUND = (11 / 255, 13 / 255, 17 / 255)
_CAMERA_DISTANCE_MM = 1000.0


class Renderer:
    """Keeps an actor for each part, so that a request carries only what has changed."""

    def __init__(self) -> None:
        vtkObject.GlobalWarningDisplayOff()
        self._renderer = vtkRenderer()
        self._renderer.SetBackground(*_GROUND)
        self._window = vtkRenderWindow()
        self._window.SetOffScreenRendering(True)
        self._window.SetMultiSamples(0)
        self._window.AddRenderer(self._renderer)
        self._actors: dict[str, Any] = {}

    def draw(self, request: Request) -> bytes:
        for name in list(self._actors) if request.is_new_case else request.changed.keys() & self._actors.keys():
            self._renderer.RemoveActor(self._actors.pop(name))
        for name, part in request.changed.items():
            self._actors[name] = _actor(part)
            self._renderer.AddActor(self._actors[name])
        for name, actor in self._actors.items():
            actor.SetVisibility(name in request.shown)

        wanted, camera = request.camera, self._renderer.GetActiveCamera()
        camera.ParallelProjectionOn()
        camera.SetParallelScale(wanted.half_height_mm)
        camera.SetFocalPoint(*wanted.centre_mm)
        camera.SetPosition(*(wanted.centre_mm + _CAMERA_DISTANCE_MM * wanted.axes[2]))
        camera.SetViewUp(*wanted.axes[1])
        self._renderer.ResetCameraClippingRange()
        self._window.SetSize(request.width_px, request.height_px)
        self._window.Render()
        pixels = vtkUnsignedCharArray()
        self._window.GetPixelData(0, 0, request.width_px - 1, request.height_px - 1, 1, pixels, 0)
        return bytes(vtk_to_numpy(pixels).tobytes())


@cache
def the_renderer() -> Renderer:
    return Renderer()


def _actor(part: Part) -> Any:
    shape = _surface(part) if isinstance(part, Surface) else _tubes(part) if isinstance(part, Tubes) else _balls(part)
    shape.Update()
    mapper, actor = vtkPolyDataMapper(), vtkActor()
    mapper.SetInputData(shape.GetOutput())
    mapper.ScalarVisibilityOff()
    actor.SetMapper(mapper)
    finish = actor.GetProperty()
    finish.SetColor(*(channel / 255 for channel in part.colour_rgb))
    finish.SetOpacity(part.opacity if isinstance(part, Surface) else 1)
    finish.SetAmbient(0.15)
    finish.SetSpecular(0.15)
    finish.SetSpecularPower(25)
    return actor


def _surface(part: Surface) -> Any:
    grid, image = part.volume.grid, vtkImageData()
    image.SetDimensions(*grid.shape[::-1])
    image.SetOrigin(*grid.origins_mm[0])
    image.SetSpacing(*grid.spacing_mm, grid.heights_mm[1] - grid.heights_mm[0])
    image.GetPointData().SetScalars(numpy_to_vtk(part.volume.voxels.ravel(), deep=True))
    contour = vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, part.level)
    return contour


def _points(points_mm: Floats) -> Any:
    points, data = vtkPoints(), vtkPolyData()
    points.SetData(numpy_to_vtk(np.ascontiguousarray(points_mm), deep=True))
    data.SetPoints(points)
    return data


def _tubes(part: Tubes) -> Any:
    data, lines, first = _points(np.concatenate([np.empty((0, 3)), *part.paths_mm])), vtkCellArray(), 0
    for path_mm in part.paths_mm:
        lines.InsertNextCell(len(path_mm), list(range(first, first + len(path_mm))))
        first += len(path_mm)
    data.SetLines(lines)
    tubes = vtkTubeFilter()
    tubes.SetInputData(data)
    tubes.SetRadius(part.radius_mm)
    tubes.SetNumberOfSides(10)
    tubes.CappingOn()
    return tubes


def _balls(part: Balls) -> Any:
    data, ball = _points(part.centres_mm), vtkSphereSource()
    data.GetPointData().SetScalars(numpy_to_vtk(np.ascontiguousarray(part.radii_mm), deep=True))
    ball.SetRadius(1)
    ball.SetThetaResolution(12)
    ball.Update()
    balls = vtkGlyph3D()
    balls.SetInputData(data)
    balls.SetSourceData(ball.GetOutput())
    balls.SetScaleModeToScaleByScalar()
    return balls
