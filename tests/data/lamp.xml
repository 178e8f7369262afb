<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'flat-1_6.dtd'>
<nta>
	<declaration>// Une lampe qui s'éteint après 4 ± 2 secondes.
const int LATEST = 6;
broadcast chan off;
int n;</declaration>
	<template>
		<name x="5" y="5">Lamp</name>
		<parameter>const int earliest</parameter>
		<declaration><![CDATA[clock x; bool isOld() { return n > 0 && true; }]]></declaration>
		<location id="id0" x="0" y="0">
			<name>On</name>
			<label kind="invariant">x &lt;= LATEST</label>
			<label kind="comments">It's on</label>
		</location>
		<location id="id1" x="100" y="0"/>
		<location id="id2" x="200" y="0">
			<name>Broken</name>
		</location>
		<branchpoint id="id3"/>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id3"/>
			<label kind="guard">x &gt;= earliest &amp;&amp;
n &#60; 1</label>
			<label kind="assignment"></label>
			<nail x="1" y="1"/>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id1"/>
			<label kind="probability">3</label>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id2"/>
			<label kind="assignment">n++</label>
		</transition>
	</template>
	<template>
		<name>Draft</name>
		<declaration>not finished @</declaration>
	</template>
	<lsc>
		<name>Scenario</name>
	</lsc>
	<system>lamp = Lamp(2);
system lamp;
gantt { L: lamp.On -&gt; 1; }
progress { n; }</system>
	<queries>
		<option key="--epsilon" value="0.02"/>
		<query><formula>==== Safety ====</formula></query>
		<query><formula>E&lt;&gt; lamp.Broken // so it can
  &amp;&amp; lamp.isOld()</formula><result outcome="failure"/></query>
		<query><formula/></query>
		<query><formula>strategy Safe = control: A[] !lamp.Broken</formula></query>
		<query><formula>Pr[&lt;=4](&lt;&gt; lamp.Broken)</formula><option key="--alpha" value="0.001"/></query>
		<query><formula>E&lt;&gt; lamp.Gone</formula></query>
		<query><formula>sat: Scenario</formula></query>
	</queries>
</nta>
