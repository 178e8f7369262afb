<?xml version="1.0"?>
<!-- A cooling loop: two of three pumps are needed, and they share a power supply with a backup. Rates are per hour. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="overheating">
      <or><gate name="no-flow"/><gate name="no-power"/><basic-event name="pipe"/></or>
    </define-gate>
    <define-gate name="silent-failure">
      <and><gate name="no-flow"/><basic-event name="alarm"/></and>
    </define-gate>
    <define-gate name="no-flow">
      <atleast min="2"><basic-event name="pump1"/><basic-event name="pump2"/><basic-event name="pump3"/></atleast>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <basic-event name="grid"/>
        <or><basic-event name="diesel"/><house-event name="diesel-under-repair"/></or>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump-rate"><float value="2e-6"/></define-parameter>
    <define-basic-event name="pump1"><exponential><parameter name="pump-rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="pump2"><exponential><parameter name="pump-rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="pump3"><exponential><parameter name="pump-rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="pipe"><float value="1e-4"/></define-basic-event>
    <define-basic-event name="grid"><float value="0.05"/></define-basic-event>
    <define-basic-event name="diesel"><float value="0.02"/></define-basic-event>
    <define-basic-event name="alarm"><float value="0.01"/></define-basic-event>
    <define-house-event name="diesel-under-repair"><constant value="false"/></define-house-event>
  </model-data>
</opsa-mef>
