<?xml version="1.0" encoding="UTF-8"?>
<!-- Two one-way roads that cross at a signal. -->
<net version="1.9">
  <edge id=":middle_0" function="internal">
    <lane id=":middle_0_0" index="0" speed="13.89" length="8" shape="196,200 204,200"/>
  </edge>
  <edge id=":middle_1" function="internal">
    <lane id=":middle_1_0" index="0" speed="13.89" length="8" shape="200,196 200,204"/>
  </edge>
  <edge id="from_west" from="west" to="middle">
    <lane id="from_west_0" index="0" speed="13.89" length="196" shape="0,200 196,200"/>
  </edge>
  <edge id="to_east" from="middle" to="east">
    <lane id="to_east_0" index="0" speed="13.89" length="196" shape="204,200 400,200"/>
  </edge>
  <edge id="from_south" from="south" to="middle">
    <lane id="from_south_0" index="0" speed="13.89" length="196" shape="200,0 200,196"/>
  </edge>
  <edge id="to_north" from="middle" to="north">
    <lane id="to_north_0" index="0" speed="13.89" length="196" shape="200,204 200,400"/>
  </edge>

  <tlLogic id="middle" type="static" programID="0" offset="0">
    <phase duration="30" state="Gr"/>
    <phase duration="4" state="yr"/>
    <phase duration="30" state="rG"/>
    <phase duration="4" state="ry"/>
  </tlLogic>

  <junction id="middle" type="traffic_light" x="200" y="200" incLanes="from_west_0 from_south_0" intLanes=":middle_0_0 :middle_1_0">
    <request index="0" response="10" foes="10" cont="0"/>
    <request index="1" response="00" foes="01" cont="0"/>
  </junction>
  <junction id="west" type="dead_end" x="0" y="200" incLanes="" intLanes=""/>
  <junction id="south" type="dead_end" x="200" y="0" incLanes="" intLanes=""/>
  <junction id="east" type="dead_end" x="400" y="200" incLanes="to_east_0" intLanes=""/>
  <junction id="north" type="dead_end" x="200" y="400" incLanes="to_north_0" intLanes=""/>

  <connection from="from_west" to="to_east" fromLane="0" toLane="0" via=":middle_0_0" tl="middle" linkIndex="0" dir="s" state="o"/>
  <connection from="from_south" to="to_north" fromLane="0" toLane="0" via=":middle_1_0" tl="middle" linkIndex="1" dir="s" state="O"/>
  <connection from=":middle_0" to="to_east" fromLane="0" toLane="0" dir="s" state="M"/>
  <connection from=":middle_1" to="to_north" fromLane="0" toLane="0" dir="s" state="M"/>
</net>
