<net>
<edge id=":j_0" function="internal"><lane id=":j_0_0" speed="5" length="4" shape="9,0 11,2"/></edge>
<edge id="a"><lane id="a_0" speed="9" length="90" shape="0,0 9,0"/><lane id="a_1" allow="bus" speed="9" length="90"/></edge>
<edge id="b"><lane id="b_0" speed="9" length="0.2" disallow="rail" shape="11,2 11,9"/></edge>
<tlLogic id="t" type="static" offset="3"><phase duration="9" state="Gr"/><phase duration="2" state="yg"/></tlLogic>
<junction id="j" incLanes="a_0 a_1" intLanes=":j_0_0"><request index="0" response="10"/></junction>
<connection from="a" to="b" fromLane="0" toLane="0" via=":j_0_0" tl="t" linkIndex="1" state="m"/>
<connection from="b" to="a" fromLane="0" toLane="1" state="s"/>
</net>
<routes>
<vTypeDistribution id="d"><vType id="v" vClass="bus" speedFactor="normc(1,0.1,0.2,2)" probability="2"/></vTypeDistribution>
<route id="r" edges="a b"/><routeDistribution id="rs" routes="r" probabilities="1"/>
<vehicle id="1" depart="0:00:05" route="rs" departLane="best" arrivalPos="-1"><stop/></vehicle>
<flow id="2" type="d" begin="0" end="9" period="exp(1)" from="b" via="a" to="b" departSpeed="max"/>
<interval end="4"><flow id="3" number="2" route="r" departLane="1" departPos="3"/></interval>
</routes>
