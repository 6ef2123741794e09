"""One file per model."""

from . import boxcox, glog, manly, normal, student
from .model import Model

MODELS: dict[str, Model] = {
    "normal": normal.MODEL,
    "boxcox": boxcox.MODEL,
    "manly": manly.MODEL,
    "glog": glog.MODEL,
    "t": student.MODEL,
}
