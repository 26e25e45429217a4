<?xml version="1.0" encoding="UTF-8"?>
<!-- The facts that journals and snapshots hold; src/fact.rs says what each means.
     Fields are only ever appended, with sinceVersion. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="journal" id="20562" version="2" byteOrder="littleEndian">
  <types>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>
    <composite name="Bytes">
      <type name="length" primitiveType="uint16"/>
      <type name="varData" primitiveType="char" length="0"/>
    </composite>
    <type name="Name" primitiveType="char" length="24"/>
    <type name="Account" primitiveType="char" length="12"/>
    <type name="Symbol" primitiveType="char" length="20"/>
    <type name="Market" primitiveType="char" length="4"/>
    <type name="Currency" primitiveType="char" length="3"/>
    <type name="Member" primitiveType="char" length="11"/>
    <type name="OptionalU16" primitiveType="uint16" presence="optional"/>
    <type name="OptionalPrice" primitiveType="int64" presence="optional"/>
  </types>

  <sbe:message name="Started" id="1">
    <field name="holder" id="1" type="uint64"/>
    <field name="since" id="2" type="uint64"/>
    <field name="epoch" id="3" type="uint32"/>
    <field name="tailLost" id="4" type="uint8"/>
  </sbe:message>
  <sbe:message name="Stopped" id="2"/>
  <sbe:message name="Paired" id="3">
    <field name="standby" id="7" type="uint64"/>
  </sbe:message>
  <sbe:message name="Day" id="4">
    <field name="day" id="5" type="uint32"/>
    <field name="week" id="6" type="uint32"/>
  </sbe:message>

  <sbe:message name="Session" id="10">
    <field name="session" id="10" type="uint8"/>
    <field name="name" id="11" type="Name"/>
    <field name="protocol" id="12" type="Name"/>
    <field name="login" id="13" type="Name"/>
  </sbe:message>
  <sbe:message name="Numbers" id="11">
    <field name="stream" id="14" type="uint64"/>
    <field name="attempted" id="15" type="uint64"/>
    <field name="previousStream" id="16" type="uint64"/>
    <field name="previousRank" id="17" type="uint64"/>
    <field name="blindUntil" id="51" type="uint64"/>
    <field name="previousNext" id="18" type="uint32"/>
    <field name="previousLast" id="19" type="uint32"/>
    <field name="nextOut" id="20" type="uint32"/>
    <field name="nextIn" id="21" type="uint32"/>
    <field name="lostFrom" id="22" type="uint32"/>
    <field name="owed" id="23" type="int32"/>
    <field name="week" id="6" type="uint32"/>
    <field name="port" id="24" type="uint16"/>
    <field name="session" id="10" type="uint8"/>
    <field name="endpoint" id="25" type="uint8"/>
    <field name="unverified" id="26" type="uint8"/>
    <field name="held" id="27" type="uint8"/>
    <field name="rebuiltAt" id="59" type="uint64" sinceVersion="1"/>
    <field name="firstIn" id="52" type="uint32" sinceVersion="1"/>
    <field name="day" id="5" type="uint32" sinceVersion="1"/>
    <field name="hasTraded" id="53" type="uint8" sinceVersion="1"/>
    <field name="afterReject" id="60" type="uint8" sinceVersion="1"/>
    <field name="skipped" id="61" type="uint8" sinceVersion="1"/>
    <field name="unlisted" id="82" type="uint8" sinceVersion="2"/>
    <field name="registered" id="83" type="uint64" sinceVersion="2"/>
    <field name="offline" id="86" type="uint8" sinceVersion="2"/>
    <field name="auditDue" id="87" type="uint8" sinceVersion="2"/>
    <field name="tailLost" id="4" type="uint8" sinceVersion="2"/>
  </sbe:message>
  <sbe:message name="Counted" id="12">
    <field name="nextOut" id="20" type="uint32"/>
    <field name="nextIn" id="21" type="uint32"/>
    <field name="session" id="10" type="uint8"/>
  </sbe:message>
  <sbe:message name="Sent" id="13">
    <field name="session" id="10" type="uint8"/>
    <data name="frames" id="28" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Received" id="14">
    <field name="session" id="10" type="uint8"/>
    <data name="frames" id="28" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Passwords" id="15" sinceVersion="1">
    <field name="session" id="10" type="uint8"/>
    <data name="sealed" id="54" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Available" id="16" sinceVersion="1" description="It also carries contracts, which every start may record. A standby of the release before stops at a template that it does not know, but passes over these fields.">
    <field name="securityId" id="50" type="int32"/>
    <field name="session" id="10" type="uint8"/>
    <field name="available" id="62" type="uint8"/>
    <field name="contract" id="88" type="uint8" sinceVersion="2" description="1 if the rest describes the contract, 2 if that is to be forgotten, 3 if instrument and ratio are its next leg, 0 if this is about availability"/>
    <field name="displayFactor" id="89" type="int64" sinceVersion="2"/>
    <field name="segment" id="90" type="OptionalU16" sinceVersion="2"/>
    <field name="instrument" id="34" type="Name" sinceVersion="2"/>
    <field name="symbol" id="91" type="Symbol" sinceVersion="2"/>
    <field name="market" id="92" type="Market" sinceVersion="2"/>
    <field name="currency" id="93" type="Currency" sinceVersion="2"/>
    <field name="member" id="94" type="Member" sinceVersion="2"/>
    <field name="ratio" id="110" type="int32" sinceVersion="2"/>
  </sbe:message>
  <sbe:message name="Watched" id="17" sinceVersion="1">
    <field name="session" id="10" type="uint8"/>
    <field name="watched" id="63" type="uint8"/>
  </sbe:message>

  <sbe:message name="Request" id="20">
    <field name="key" id="30" type="uint64"/>
    <field name="order" id="31" type="uint64"/>
    <field name="price" id="32" type="int64"/>
    <field name="qty" id="33" type="uint64"/>
    <field name="instrument" id="34" type="Name"/>
    <field name="securityId" id="50" type="int32"/>
    <field name="number" id="35" type="uint32"/>
    <field name="session" id="10" type="uint8"/>
    <field name="verb" id="36" type="uint8"/>
    <field name="side" id="37" type="uint8"/>
    <field name="tif" id="38" type="uint8"/>
    <field name="made" id="55" type="uint64" sinceVersion="1"/>
    <field name="waited" id="69" type="uint32" sinceVersion="1"/>
    <field name="stop" id="70" type="int64" sinceVersion="1"/>
    <field name="display" id="71" type="uint32" sinceVersion="1"/>
    <field name="expiry" id="72" type="uint16" sinceVersion="1"/>
    <field name="account" id="73" type="Account" sinceVersion="1"/>
    <field name="orderType" id="74" type="uint8" sinceVersion="1"/>
    <field name="minQty" id="84" type="uint32" sinceVersion="2"/>
  </sbe:message>
  <sbe:message name="Report" id="21">
    <field name="traded" id="39" type="uint64"/>
    <field name="securityId" id="50" type="int32"/>
    <field name="client" id="40" type="uint16"/>
    <field name="session" id="10" type="uint8"/>
    <field name="kept" id="41" type="uint8"/>
    <field name="alias" id="56" type="uint64" sinceVersion="1"/>
    <field name="topTrade" id="57" type="uint64" sinceVersion="1"/>
    <field name="tradedAt" id="95" type="uint64" sinceVersion="2"/>
    <data name="report" id="42" type="Bytes" description="A Report of the client protocol"/>
  </sbe:message>
  <sbe:message name="Trade" id="22">
    <field name="order" id="31" type="uint64"/>
    <field name="id" id="43" type="uint64"/>
    <field name="first" id="44" type="uint64"/>
    <field name="qty" id="33" type="uint64"/>
    <field name="price" id="32" type="int64" sinceVersion="1"/>
  </sbe:message>
  <sbe:message name="Resent" id="23" sinceVersion="1">
    <field name="was" id="58" type="uint32"/>
    <field name="number" id="35" type="uint32"/>
    <field name="session" id="10" type="uint8"/>
  </sbe:message>
  <sbe:message name="Copy" id="24" sinceVersion="1">
    <field name="execution" id="64" type="uint64"/>
    <field name="securityId" id="50" type="int32"/>
    <field name="session" id="10" type="uint8"/>
    <field name="source" id="65" type="uint8"/>
    <data name="report" id="42" type="Bytes" description="A Report of the client protocol"/>
  </sbe:message>
  <sbe:message name="Note" id="25" sinceVersion="1">
    <field name="client" id="40" type="uint16"/>
    <field name="anchor" id="66" type="uint8"/>
    <data name="bytes" id="67" type="Bytes"/>
  </sbe:message>
  <sbe:message name="LegFill" id="26" sinceVersion="2">
    <field name="bought" id="85" type="int64"/>
    <field name="instrument" id="34" type="Name"/>
    <field name="account" id="73" type="Account"/>
    <field name="client" id="40" type="uint16"/>
  </sbe:message>

  <sbe:message name="Seen" id="30">
    <field name="key" id="30" type="uint64"/>
    <field name="order" id="31" type="uint64"/>
  </sbe:message>
  <sbe:message name="Position" id="31">
    <field name="instrument" id="34" type="Name"/>
    <field name="position" id="45" type="int64"/>
  </sbe:message>
  <sbe:message name="Ids" id="32">
    <field name="lastOrder" id="46" type="uint64"/>
    <field name="lastChange" id="47" type="uint64"/>
    <field name="oldOrder" id="48" type="uint64"/>
    <field name="oldChange" id="49" type="uint64"/>
    <field name="client" id="40" type="uint16"/>
  </sbe:message>
  <sbe:message name="Copied" id="33" sinceVersion="1">
    <field name="execution" id="64" type="uint64"/>
  </sbe:message>
  <sbe:message name="Unmatched" id="34" sinceVersion="1">
    <field name="id" id="43" type="uint64"/>
    <field name="qty" id="33" type="uint64"/>
    <field name="price" id="32" type="int64"/>
    <field name="securityId" id="50" type="int32"/>
    <field name="surplus" id="68" type="int32"/>
    <field name="session" id="10" type="uint8"/>
  </sbe:message>
  <sbe:message name="Anchor" id="35" sinceVersion="1">
    <field name="position" id="45" type="uint64"/>
    <field name="client" id="40" type="uint16"/>
  </sbe:message>
  <sbe:message name="Holding" id="36" sinceVersion="1">
    <field name="position" id="45" type="int64"/>
    <field name="instrument" id="34" type="Name"/>
    <field name="account" id="73" type="Account"/>
    <field name="client" id="40" type="uint16"/>
  </sbe:message>

  <sbe:message name="Halt" id="40" sinceVersion="1">
    <field name="instrument" id="34" type="Name"/>
    <field name="number" id="75" type="uint16" description="The session's or the client's"/>
    <field name="scope" id="76" type="uint8" description="0 everything, 1 a session, 2 a client, 3 an instrument, 4 an account"/>
    <field name="cause" id="77" type="uint8" description="A Cause of the client protocol, or zero to lift the halt"/>
    <field name="account" id="73" type="Account" sinceVersion="2"/>
  </sbe:message>
  <sbe:message name="Reference" id="41" sinceVersion="1">
    <field name="price" id="32" type="int64"/>
    <field name="base" id="78" type="OptionalPrice"/>
    <field name="made" id="55" type="uint64"/>
    <field name="instrument" id="34" type="Name"/>
    <field name="client" id="40" type="uint16"/>
  </sbe:message>
  <sbe:message name="Act" id="42" sinceVersion="1">
    <field name="kill" id="96" type="uint64" sinceVersion="2"/>
    <data name="who" id="79" type="Bytes"/>
    <data name="what" id="80" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Rules" id="43" sinceVersion="1">
    <field name="digest" id="81" type="uint64"/>
  </sbe:message>
</sbe:messageSchema>
