<?xml version="1.0" encoding="UTF-8"?>
<!-- What the nodes of a pair say to each other, each message after its length as a u32.
     Fields are only ever appended, with sinceVersion, so that a pair can be upgraded node by node. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="replication" id="20563" version="1" byteOrder="littleEndian">
  <types>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>
    <composite name="Bytes">
      <type name="length" primitiveType="uint32"/>
      <type name="varData" primitiveType="char" length="0"/>
    </composite>
    <type name="Name" primitiveType="char" length="24"/>
    <type name="Digest" primitiveType="char" length="32"/>
  </types>

  <sbe:message name="Challenge" id="1" description="The first message of each side.">
    <field name="nonce" id="1" type="Digest"/>
  </sbe:message>
  <sbe:message name="Proof" id="2" description="The second: an HMAC of the sender's side and both nonces.">
    <field name="digest" id="2" type="Digest"/>
  </sbe:message>
  <sbe:message name="Hello" id="3" description="Where the journal of a node that is not leading ends.">
    <field name="name" id="3" type="Name"/>
    <field name="identity" id="4" type="uint64"/>
    <field name="journal" id="5" type="uint64"/>
    <field name="holder" id="6" type="uint64" description="Who wrote its last epoch"/>
    <field name="position" id="7" type="uint64"/>
    <field name="epoch" id="8" type="uint32"/>
    <data name="setup" id="9" type="Bytes" description="A line for each session, instrument and client"/>
  </sbe:message>
  <sbe:message name="Refuse" id="4" description="The two nodes cannot be a pair.">
    <data name="text" id="10" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Rewind" id="5" description="The follower has records that the leader lacks: all after this place, at least.">
    <field name="position" id="7" type="uint64"/>
    <field name="epoch" id="8" type="uint32"/>
  </sbe:message>
  <sbe:message name="Snapshot" id="6" description="Part of a snapshot, for an empty follower.">
    <field name="last" id="11" type="uint8"/>
    <data name="bytes" id="12" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Records" id="7" description="The next records, if any. It is also the heartbeat.">
    <field name="journal" id="5" type="uint64"/>
    <field name="sent" id="13" type="uint64" description="The leader's clock, to be echoed"/>
    <field name="head" id="14" type="uint64" description="The leader's last position"/>
    <field name="wanted" id="15" type="uint64" description="A position to sync without delay"/>
    <field name="lease" id="16" type="uint64" description="How long an acknowledgement binds the follower, in nanoseconds"/>
    <field name="synced" id="18" type="uint64" sinceVersion="1" description="What the leader has on disk"/>
    <data name="bytes" id="12" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Ack" id="8" description="What the follower holds. It will not take over within the lease of the echoed time.">
    <field name="sent" id="13" type="uint64"/>
    <field name="received" id="17" type="uint64"/>
    <field name="synced" id="18" type="uint64"/>
  </sbe:message>
  <sbe:message name="Kills" id="9" sinceVersion="1" description="The kills that the sender does not know to be on both disks. It may come before Hello.">
    <data name="kills" id="19" type="Bytes" description="As the file of that name holds them"/>
  </sbe:message>
  <sbe:message name="Summary" id="10" sinceVersion="1" description="What the sender would trade under. It may come before Hello.">
    <field name="name" id="3" type="Name"/>
    <data name="lines" id="20" type="Bytes" description="Each is a subject, a colon and a description"/>
  </sbe:message>
</sbe:messageSchema>
