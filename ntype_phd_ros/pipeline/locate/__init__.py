"""Stage 3: where the sensor was at the scan's stamp."""
