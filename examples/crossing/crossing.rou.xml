<?xml version="1.0" encoding="UTF-8"?>
<routes>
  <flow id="eastwards" from="from_west" to="to_east" begin="0" end="900" vehsPerHour="900" departSpeed="max"/>
  <flow id="northwards" from="from_south" to="to_north" begin="0" end="900" vehsPerHour="120" departSpeed="max"/>
</routes>
