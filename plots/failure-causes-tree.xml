<?xml version="1.0"?>
<opsa-mef>
<define-fault-tree name="cut-sets">
  <define-gate name="overflow"><or>
    <and><basic-event name="P2-on"/><basic-event name="V-off"/></and>
    <and><basic-event name="P1-on"/><basic-event name="P2-on"/></and>
    <and><basic-event name="P1-on"/><basic-event name="V-off"/></and></or></define-gate>
  <define-gate name="dry-out"><and><basic-event name="P1-off"/><basic-event name="P2-off"/><basic-event name="V-on"/></and></define-gate>
  <define-basic-event name="P1-on"/>
  <define-basic-event name="P1-off"/>
  <define-basic-event name="P2-on"/>
  <define-basic-event name="P2-off"/>
  <define-basic-event name="V-on"/>
  <define-basic-event name="V-off"/>
</define-fault-tree>
</opsa-mef>
