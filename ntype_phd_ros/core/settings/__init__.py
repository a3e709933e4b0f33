"""Every parameter, declared once as a dataclass field with its unit, range, default and help."""

from ntype_phd_ros.core.settings.model import DetectorSettings, Settings, TypeSettings

__all__ = ["DetectorSettings", "Settings", "TypeSettings"]
