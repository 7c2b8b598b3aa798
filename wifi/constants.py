"""Physical constants of Wi-Fi ranging."""

SPEED_OF_LIGHT_MPS = 299_792_458.0
