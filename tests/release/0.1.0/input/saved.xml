<?xml version="1.0" encoding="utf-8"?>
<nta>
  <template>
    <name>Lamp</name>
    <location id="on"><name>On</name><label kind="exponentialrate">1</label></location>
    <location id="off"><name>Off</name></location>
    <init ref="on"/>
    <transition><source ref="on"/><target ref="off"/></transition>
  </template>
  <system>system Lamp;</system>
  <queries><query><formula>E&lt;&gt; Lamp.Off</formula><comment/></query></queries>
</nta>
