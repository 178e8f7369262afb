<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="overheating"><or><gate name="no-flow"/><basic-event name="pipe"/></or></define-gate>
    <define-gate name="no-flow"><and><basic-event name="pump1"/><basic-event name="pump2"/></and></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="rate"><float value="2e-5"/></define-parameter>
    <define-basic-event name="pump1"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="pump2"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pipe"><float value="1e-4"/></define-basic-event>
  </model-data>
</opsa-mef>
