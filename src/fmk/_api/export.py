"""Export to ONNX."""

from typing import Any

from .._runtime.blas import serial_blas
from .._runtime.checks import import_extra
from .kmeans import FunctionalKMeans, clusters_of


@serial_blas()
def to_onnx(model: FunctionalKMeans) -> Any:
    """Write a fitted model as an ONNX graph, for runtimes that have neither Python nor fmk.

    It needs the extra `onnx`.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model. It is refused if it fills gaps, or was fitted to curves of unequal length.

    Returns
    -------
    onnx.ModelProto
        Its input `X` is float32 curves in the shape of the training curves. As for skl2onnx's
        `KMeans`, the output `label` is what `predict` gives, and `scores` what `transform` gives. A
        curve with a value that is not finite gets the label -1, and NaN as its scores.

    See Also
    --------
    FunctionalKMeans.save : Writes the file that Python, C and C++ open.

    Examples
    --------
    >>> model = fmk.FunctionalKMeans(3).fit(fmk.datasets.make_curves(random_state=0).X)
    >>> [output.name for output in fmk.to_onnx(model).graph.output]
    ['label', 'scores']
    """
    fitted = clusters_of(model).model
    model.__fmk_check_parameters__()
    import_extra("onnx", "fmk.to_onnx")
    from .._export.clusters import graph_of, obstacle

    if reason := obstacle(fitted):
        raise ValueError(
            f"this model cannot be exported to ONNX: {reason}. Save it, and apply it through the C "
            "library (<fmk/fmk.h>), which takes every model"
        )
    return graph_of(fitted)
