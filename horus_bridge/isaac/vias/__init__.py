"""The vias of the Isaac tables. In each, the function towards Isaac stands where HORUS's would."""

from horus_bridge.isaac.vias import cameras, clouds, motion, scans

VIAS = [via for family in (motion, scans, cameras, clouds) for via in family.VIAS]
