<routes>
  <include href="more.rou.xml"/>
  <trip id="early" depart="0" from="e0" to="e4"/>
  <trip id="stopping" depart="6" from="e2" to="e3"><stop lane="e1_0" duration="5"/></trip>
  <flow id="late" begin="8" end="12" number="2" from="e5" to="e2"/>
</routes>
