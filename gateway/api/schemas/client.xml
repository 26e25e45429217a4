<?xml version="1.0" encoding="UTF-8"?>
<!-- What a strategy and the gateway say to each other. Journals store Report as it is here.
     Fields are only ever appended, with sinceVersion. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="client" id="20561" version="2" byteOrder="littleEndian">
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
    <type name="OperatorId" primitiveType="char" length="20"/>
    <type name="Location" primitiveType="char" length="5"/>
    <type name="Digest" primitiveType="char" length="32"/>
    <type name="Price" primitiveType="int64" description="Billionths"/>
    <type name="OptionalPrice" primitiveType="int64" presence="optional"/>
    <type name="OptionalU8" primitiveType="uint8" presence="optional"/>
    <type name="OptionalU16" primitiveType="uint16" presence="optional"/>
    <type name="OptionalU32" primitiveType="uint32" presence="optional"/>
    <type name="OptionalU64" primitiveType="uint64" presence="optional"/>
    <enum name="Side" encodingType="uint8">
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
    </enum>
    <enum name="TimeInForce" encodingType="uint8">
      <validValue name="Day">0</validValue>
      <validValue name="Gtc">1</validValue>
      <validValue name="Ioc">3</validValue>
      <validValue name="Fok">4</validValue>
      <validValue name="Gtd" description="Never sent: it travels as Gtc with an expiry">6</validValue>
    </enum>
    <enum name="OrderType" encodingType="uint8">
      <validValue name="Limit">0</validValue>
      <validValue name="Market">1</validValue>
      <validValue name="Stop">2</validValue>
      <validValue name="StopLimit">3</validValue>
    </enum>
    <enum name="OrderState" encodingType="uint8">
      <validValue name="Pending">0</validValue>
      <validValue name="Open">1</validValue>
      <validValue name="Filled">2</validValue>
      <validValue name="Cancelled">3</validValue>
      <validValue name="Rejected">4</validValue>
      <validValue name="Expired">5</validValue>
      <validValue name="Unknown">6</validValue>
    </enum>
    <enum name="Kind" encodingType="uint8">
      <validValue name="Status">0</validValue>
      <validValue name="Accepted">1</validValue>
      <validValue name="Rejected">2</validValue>
      <validValue name="Fill">3</validValue>
      <validValue name="Cancelled">4</validValue>
      <validValue name="Replaced">5</validValue>
      <validValue name="Expired">6</validValue>
      <validValue name="ChangePending">7</validValue>
      <validValue name="ChangeRejected">8</validValue>
      <validValue name="Bust">9</validValue>
      <validValue name="Correction">10</validValue>
      <validValue name="Done">11</validValue>
    </enum>
    <enum name="Cause" encodingType="uint8">
      <validValue name="Absent">0</validValue>
      <validValue name="Other">1</validValue>
      <validValue name="Venue">2</validValue>
      <validValue name="NotSent">3</validValue>
      <validValue name="Disconnect">4</validValue>
      <validValue name="Reconciled">5</validValue>
      <validValue name="Forgotten">6</validValue>
      <validValue name="MassCancel">7</validValue>
      <validValue name="Unanswered">8</validValue>
      <validValue name="InDoubt">9</validValue>
      <validValue name="UnknownInstrument">10</validValue>
      <validValue name="UnknownOrder">11</validValue>
      <validValue name="OrderFinished">12</validValue>
      <validValue name="ChangeInFlight">13</validValue>
      <validValue name="OffTick">14</validValue>
      <validValue name="TooSmall">15</validValue>
      <validValue name="VenueQuantity">16</validValue>
      <validValue name="VenuePrice">17</validValue>
      <validValue name="OldId">18</validValue>
      <validValue name="Stale">19</validValue>
      <validValue name="VenueTimeInForce">20</validValue>
      <validValue name="VenueReplace">21</validValue>
      <validValue name="Unavailable">22</validValue>
      <validValue name="BadTerms">23</validValue>
      <validValue name="VenueOrderType">24</validValue>
      <validValue name="VenueDisplay">25</validValue>
      <validValue name="VenueAccount">26</validValue>
      <validValue name="VenueMinQty">27</validValue>
      <validValue name="VenueOperator">28</validValue>
      <validValue name="ReferenceMove">29</validValue>
      <validValue name="OrderSize">30</validValue>
      <validValue name="OrderValue">31</validValue>
      <validValue name="PriceDistance">32</validValue>
      <validValue name="OpenOrders">33</validValue>
      <validValue name="LongPosition">34</validValue>
      <validValue name="ShortPosition">35</validValue>
      <validValue name="GrossExposure">36</validValue>
      <validValue name="RepeatedOrder">37</validValue>
      <validValue name="Restricted">38</validValue>
      <validValue name="NoLimits">39</validValue>
      <validValue name="NotEntitled">40</validValue>
      <validValue name="SelfMatch">41</validValue>
      <validValue name="PriceLevels">42</validValue>
      <validValue name="NoReference">43</validValue>
      <validValue name="StaleReference">44</validValue>
      <validValue name="OrderRate">45</validValue>
      <validValue name="CancelRate">46</validValue>
      <validValue name="SessionRate">47</validValue>
      <validValue name="SessionNotReady">50</validValue>
      <validValue name="SessionBusy">51</validValue>
      <validValue name="TableFull">52</validValue>
      <validValue name="DiskFull">53</validValue>
      <validValue name="Unsettled">54</validValue>
      <validValue name="Killed">60</validValue>
      <validValue name="Breaker">61</validValue>
      <validValue name="ClientGone">62</validValue>
      <validValue name="Withdrawn">63</validValue>
      <validValue name="Resolved">64</validValue>
    </enum>
  </types>

  <sbe:message name="Hello" id="1" description="Asks to attach as a client. With a null journal, reports start from now.">
    <field name="client" id="1" type="Name"/>
    <field name="instance" id="2" type="uint64" description="Random for each process; lets it replace its own dead link"/>
    <field name="journal" id="3" type="OptionalU64" description="Zero asks for every report that is still kept"/>
    <field name="epoch" id="4" type="uint32"/>
    <field name="position" id="5" type="uint64"/>
  </sbe:message>
  <sbe:message name="Welcome" id="2" description="Accepts a Hello. Missed reports follow, ended by Progress.">
    <field name="journal" id="3" type="uint64"/>
    <field name="nextOrder" id="6" type="uint64"/>
    <field name="nextChange" id="7" type="uint64"/>
  </sbe:message>
  <sbe:message name="Denied" id="3" description="Refuses a Hello.">
    <field name="retry" id="8" type="uint8" description="1 if another node, or a later attempt, may accept"/>
    <data name="text" id="9" type="Bytes"/>
  </sbe:message>
  <sbe:message name="Progress" id="4" description="Every report up to this place in the journal has been sent.">
    <field name="epoch" id="4" type="uint32"/>
    <field name="position" id="5" type="uint64"/>
  </sbe:message>
  <sbe:message name="Challenge" id="5" description="Opens a TCP connection. The client answers with Proof, then Hello.">
    <field name="nonce" id="37" type="Digest"/>
  </sbe:message>
  <sbe:message name="Proof" id="6" description="HMAC-SHA256, under the client's key, of the nonce and then the client's padded name.">
    <field name="digest" id="38" type="Digest"/>
  </sbe:message>
  <sbe:message name="Clock" id="7" sinceVersion="2" description="Over TCP, tells the gateway's time, from which a client can work out sentAt.">
    <field name="time" id="20" type="uint64" description="Nanoseconds of the boot clock of the gateway's host"/>
  </sbe:message>

  <sbe:message name="NewOrder" id="10" description="Enters a limit order that names no account, display or minimum quantity, expiry or operator.">
    <field name="request" id="10" type="uint64"/>
    <field name="price" id="11" type="Price"/>
    <field name="qty" id="12" type="uint64"/>
    <field name="instrument" id="13" type="Name"/>
    <field name="retryAge" id="14" type="OptionalU32" description="Milliseconds since the first attempt; null on that one"/>
    <field name="side" id="15" type="Side"/>
    <field name="tif" id="16" type="TimeInForce"/>
    <field name="sentAt" id="39" type="OptionalU64" description="Nanoseconds of the boot clock of the gateway's host, or null"/>
  </sbe:message>
  <sbe:message name="Cancel" id="11" description="Cancels an order.">
    <field name="request" id="10" type="uint64"/>
    <field name="order" id="17" type="uint64"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="operatorId" id="48" type="OperatorId" sinceVersion="2" description="Empty for the client's own"/>
    <field name="location" id="49" type="Location" sinceVersion="2" description="Empty for the client's own"/>
    <field name="manual" id="50" type="OptionalU8" sinceVersion="2" description="1 if a person entered it, 0 if a program did; null for the client's own"/>
  </sbe:message>
  <sbe:message name="Replace" id="12" description="Changes an order. A null field keeps its value.">
    <field name="request" id="10" type="uint64"/>
    <field name="order" id="17" type="uint64"/>
    <field name="price" id="11" type="OptionalPrice"/>
    <field name="qty" id="12" type="OptionalU64" description="The new total, fills included"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="operatorId" id="48" type="OperatorId" sinceVersion="2" description="Empty for the client's own"/>
    <field name="location" id="49" type="Location" sinceVersion="2" description="Empty for the client's own"/>
    <field name="manual" id="50" type="OptionalU8" sinceVersion="2" description="1 if a person entered it, 0 if a program did; null for the client's own"/>
  </sbe:message>
  <sbe:message name="FullOrder" id="13" sinceVersion="1" description="Enters any order that has no minimum quantity. It is not NewOrder extended, lest an older gateway ignore half its terms.">
    <field name="request" id="10" type="uint64"/>
    <field name="price" id="11" type="Price" description="Zero on a market or stop order"/>
    <field name="qty" id="12" type="uint64"/>
    <field name="instrument" id="13" type="Name"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
    <field name="side" id="15" type="Side"/>
    <field name="tif" id="16" type="TimeInForce"/>
    <field name="stop" id="41" type="Price" description="The trigger of a stop order, or zero"/>
    <field name="display" id="42" type="uint32" description="How much the book shows at a time, or zero for all"/>
    <field name="expiry" id="43" type="uint16" description="With Gtc, the order's last day in days since 1970; or zero"/>
    <field name="account" id="44" type="Account"/>
    <field name="orderType" id="45" type="OrderType"/>
    <field name="operatorId" id="48" type="OperatorId" sinceVersion="2" description="Empty for the client's own"/>
    <field name="location" id="49" type="Location" sinceVersion="2" description="Empty for the client's own"/>
    <field name="manual" id="50" type="OptionalU8" sinceVersion="2" description="1 if a person entered it, 0 if a program did; null for the client's own"/>
  </sbe:message>
  <sbe:message name="CancelAll" id="14" sinceVersion="1" description="Cancels the client's orders. Done answers it once none of them is open.">
    <field name="request" id="10" type="uint64"/>
    <field name="below" id="46" type="uint64" description="Only orders with lower ids, so that a repeat spares later ones"/>
    <field name="instrument" id="13" type="Name" description="Empty for every instrument"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
  </sbe:message>
  <sbe:message name="Reference" id="15" sinceVersion="1" description="Sets an instrument's reference price. Done answers it.">
    <field name="request" id="10" type="uint64"/>
    <field name="price" id="11" type="Price"/>
    <field name="instrument" id="13" type="Name"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
  </sbe:message>
  <sbe:message name="MinQtyOrder" id="16" sinceVersion="2" description="Enters an order with a minimum quantity. It is not FullOrder extended, lest an older gateway ignore the minimum.">
    <field name="request" id="10" type="uint64"/>
    <field name="price" id="11" type="Price" description="Zero on a market or stop order"/>
    <field name="qty" id="12" type="uint64"/>
    <field name="instrument" id="13" type="Name"/>
    <field name="sentAt" id="39" type="OptionalU64"/>
    <field name="retryAge" id="14" type="OptionalU32"/>
    <field name="side" id="15" type="Side"/>
    <field name="tif" id="16" type="TimeInForce"/>
    <field name="stop" id="41" type="Price" description="The trigger of a stop order, or zero"/>
    <field name="display" id="42" type="uint32" description="How much the book shows at a time, or zero for all"/>
    <field name="expiry" id="43" type="uint16" description="With Gtc, the order's last day in days since 1970; or zero"/>
    <field name="account" id="44" type="Account"/>
    <field name="orderType" id="45" type="OrderType"/>
    <field name="operatorId" id="48" type="OperatorId" description="Empty for the client's own"/>
    <field name="location" id="49" type="Location" description="Empty for the client's own"/>
    <field name="manual" id="50" type="OptionalU8" description="1 if a person entered it, 0 if a program did; null for the client's own"/>
    <field name="minQty" id="47" type="uint32" description="The least that may trade, or zero for no minimum"/>
  </sbe:message>

  <sbe:message name="Report" id="20" description="Something happened to an order, which is shown as it is afterwards.">
    <field name="position" id="5" type="uint64" description="Zero on a refusal that could not be journalled"/>
    <field name="time" id="20" type="uint64"/>
    <field name="request" id="10" type="uint64" description="The request that this answers, or zero"/>
    <field name="order" id="17" type="uint64"/>
    <field name="price" id="11" type="Price"/>
    <field name="qty" id="12" type="uint64"/>
    <field name="filled" id="21" type="uint64"/>
    <field name="leaves" id="22" type="uint64"/>
    <field name="venueId" id="23" type="uint64"/>
    <field name="instrument" id="13" type="Name"/>
    <field name="tradeId" id="24" type="uint64"/>
    <field name="tradeQty" id="25" type="int64"/>
    <field name="tradePrice" id="26" type="Price"/>
    <field name="stream" id="27" type="uint64"/>
    <field name="number" id="28" type="uint64" description="Zero unless a numbered venue message caused the report"/>
    <field name="limit" id="29" type="int64"/>
    <field name="value" id="30" type="int64"/>
    <field name="epoch" id="4" type="uint32"/>
    <field name="session" id="31" type="uint8"/>
    <field name="kind" id="32" type="Kind"/>
    <field name="state" id="33" type="OrderState"/>
    <field name="side" id="15" type="Side"/>
    <field name="tif" id="16" type="TimeInForce"/>
    <field name="cancelling" id="34" type="uint8"/>
    <field name="replacing" id="35" type="uint8"/>
    <field name="cause" id="36" type="Cause"/>
    <field name="copyOf" id="40" type="OptionalU16" sinceVersion="1" description="On a drop copy, the id of the order's client, or zero for an order that is nobody's here"/>
    <field name="stop" id="41" type="Price" sinceVersion="1" description="The trigger of a stop order, or zero"/>
    <field name="display" id="42" type="uint32" sinceVersion="1" description="How much the book shows at a time, or zero for all"/>
    <field name="expiry" id="43" type="uint16" sinceVersion="1" description="With Gtc, the order's last day in days since 1970; or zero"/>
    <field name="account" id="44" type="Account" sinceVersion="1"/>
    <field name="orderType" id="45" type="OrderType" sinceVersion="1"/>
    <field name="minQty" id="47" type="uint32" sinceVersion="2" description="The least that may trade, or zero for no minimum"/>
    <data name="text" id="9" type="Bytes"/>
  </sbe:message>
</sbe:messageSchema>
