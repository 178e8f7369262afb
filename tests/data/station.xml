<opsa-mef>
  <define-initiating-event name="trip" event-tree="response"/>
  <define-event-tree name="response">
    <define-functional-event name="cooling"/>
    <define-sequence name="safe"/>
    <define-sequence name="damage"/>
    <define-branch name="rest"><collect-expression><float value="0.5"/></collect-expression><sequence name="damage"/></define-branch>
    <initial-state><fork functional-event="cooling">
      <path state="success"><collect-formula><not><gate name="top"/></not></collect-formula><sequence name="safe"/></path>
      <path state="failure"><set-house-event name="winter"><constant value="true"/></set-house-event><collect-formula><gate name="top"/></collect-formula><branch name="rest"/></path>
    </fork></initial-state>
  </define-event-tree>
  <define-fault-tree name="plant">
    <define-gate name="top"><or><gate name="vote"/><gate name="plant.feed.dry"/><and><house-event name="winter"/><basic-event name="ice"/></and></or></define-gate>
    <define-gate name="vote"><atleast min="2"><basic-event name="a"/><basic-event name="b"/><basic-event name="c"/></atleast></define-gate>
    <define-component name="feed" role="private">
      <define-gate name="dry"><xor><basic-event name="valve"/><cardinality min="1" max="1"><event name="ice"/><event name="pipe"/></cardinality></xor></define-gate>
    </define-component>
    <define-CCF-group name="pumps" model="MGL">
      <members><basic-event name="a"/><basic-event name="b"/><basic-event name="c"/></members>
      <distribution><exponential><parameter name="rate"/><system-mission-time/></exponential></distribution>
      <factors><factor level="2"><float value="0.1"/></factor><factor level="3"><beta-deviate><int value="2"/><int value="8"/></beta-deviate></factor></factors>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-house-event name="winter"><constant value="false"/></define-house-event>
    <define-parameter name="rate" unit="years-1"><lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
    <define-basic-event name="ice"><Weibull><float value="900"/><float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
    <define-basic-event name="pipe"><ite><lt><mod><int value="7"/><int value="3"/></mod><pi/></lt><GLM><float value="0.01"/><float value="1e-6"/><float value="1"/><system-mission-time/></GLM><float value="0"/></ite></define-basic-event>
    <define-basic-event name="valve"><periodic-test><float value="1e-4"/><float value="0.5"/><float value="24"/><float value="12"/><system-mission-time/></periodic-test></define-basic-event>
  </model-data>
</opsa-mef>
