<routes>
  <trip id="included" depart="5" from="e3" to="e1"/>
</routes>
