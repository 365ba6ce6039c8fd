<net>
  <edge id="e0"><lane id="e0_0" speed="20" length="100" shape="0,0 9,0"/></edge>
  <edge id="e1"><lane id="e1_0" speed="20" length="100" shape="0,1 9,1"/></edge>
  <edge id="e2"><lane id="e2_0" speed="20" length="100" shape="0,2 9,2"/></edge>
  <edge id="e3"><lane id="e3_0" speed="20" length="100" shape="0,3 9,3"/></edge>
  <edge id="e4"><lane id="e4_0" speed="20" length="100" shape="0,4 9,4"/></edge>
  <edge id="e5"><lane id="e5_0" speed="20" length="100" shape="0,5 9,5"/></edge>
  <connection from="e0" to="e1" fromLane="0" toLane="0" tl="t" linkIndex="0" state="M"/>
  <connection from="e1" to="e2" fromLane="0" toLane="0" state="M"/>
  <connection from="e2" to="e3" fromLane="0" toLane="0" tl="t" linkIndex="1" state="M"/>
  <connection from="e3" to="e4" fromLane="0" toLane="0" state="M"/>
  <connection from="e4" to="e5" fromLane="0" toLane="0" state="M"/>
  <connection from="e5" to="e0" fromLane="0" toLane="0" state="M"/>
  <tlLogic id="t">
    <phase duration="5" state="Gr"/>
    <phase duration="2" state="yr"/>
    <phase duration="6" state="rG"/>
    <phase duration="3" state="ry"/>
  </tlLogic>
</net>
