<?xml version="1.0" encoding="UTF-8"?>
<!-- The part of CME iLink 3 that Postern speaks. Messages, fields and enums keep CME's names, so
     that CME's manuals apply. tests/ilink3_layout.rs compares every layout with CME's own. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="ilink3" id="8" version="9" byteOrder="littleEndian">
  <types>
    <!-- Null is sent as the byte 0. The digit has been seen from CME, and is read as null too. -->
    <type name="OptionalChar" primitiveType="char" presence="optional" nullValue="0"/>
    <type name="OptionalI32" primitiveType="int32" presence="optional" nullValue="2147483647"/>
    <type name="OptionalU8" primitiveType="uint8" presence="optional"/>
    <type name="OptionalU16" primitiveType="uint16" presence="optional"/>
    <type name="OptionalU32" primitiveType="uint32" presence="optional"/>
    <type name="OptionalU64" primitiveType="uint64" presence="optional"/>

    <type name="Text2" primitiveType="char" length="2"/>
    <type name="Text3" primitiveType="char" length="3"/>
    <type name="Text5" primitiveType="char" length="5"/>
    <type name="Text10" primitiveType="char" length="10"/>
    <type name="Text20" primitiveType="char" length="20"/>
    <type name="Text30" primitiveType="char" length="30"/>
    <type name="Text32" primitiveType="char" length="32"/>
    <type name="Text40" primitiveType="char" length="40"/>
    <type name="OptionalText5" primitiveType="char" length="5" presence="optional"/>
    <type name="OptionalText6" primitiveType="char" length="6" presence="optional"/>
    <type name="OptionalText8" primitiveType="char" length="8" presence="optional"/>
    <type name="OptionalText20" primitiveType="char" length="20" presence="optional"/>
    <type name="OptionalText48" primitiveType="char" length="48" presence="optional"/>
    <type name="OptionalText75" primitiveType="char" length="75" presence="optional"/>
    <type name="OptionalText256" primitiveType="char" length="256" presence="optional"/>

    <type name="AlwaysChar0" primitiveType="char" presence="constant">0</type>
    <type name="AlwaysChar1" primitiveType="char" presence="constant">1</type>
    <type name="AlwaysChar2" primitiveType="char" presence="constant">2</type>
    <type name="AlwaysChar3" primitiveType="char" presence="constant">3</type>
    <type name="AlwaysChar4" primitiveType="char" presence="constant">4</type>
    <type name="AlwaysChar5" primitiveType="char" presence="constant">5</type>
    <type name="AlwaysChar6" primitiveType="char" presence="constant">6</type>
    <type name="AlwaysChar8" primitiveType="char" presence="constant">8</type>
    <type name="AlwaysCharC" primitiveType="char" presence="constant">C</type>
    <type name="AlwaysCharE" primitiveType="char" presence="constant">E</type>
    <type name="AlwaysCharF" primitiveType="char" presence="constant">F</type>
    <type name="AlwaysCharI" primitiveType="char" presence="constant">I</type>
    <type name="AlwaysCharU" primitiveType="char" presence="constant">U</type>
    <type name="AlwaysOne" primitiveType="uint8" presence="constant">1</type>
    <type name="AlwaysIdempotent" primitiveType="char" length="10" presence="constant">IDEMPOTENT</type>
    <type name="AlwaysRecoverable" primitiveType="char" length="11" presence="constant">RECOVERABLE</type>
    <type name="AlwaysCme1Sha256" primitiveType="char" length="13" presence="constant">CME-1-SHA-256</type>

    <composite name="Bytes">
      <type name="length" primitiveType="uint16"/>
      <type name="varData" primitiveType="char" length="0"/>
    </composite>
    <composite name="Decimal32NULL">
      <type name="mantissa" primitiveType="int32" presence="optional" nullValue="2147483647"/>
      <type name="exponent" primitiveType="int8" presence="optional" nullValue="127"/>
    </composite>
    <composite name="Decimal64NULL">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="optional" nullValue="127"/>
    </composite>
    <composite name="Entries">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="numInGroup" primitiveType="uint8"/>
    </composite>
    <composite name="OptionalPrice">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="constant">-9</type>
    </composite>
    <composite name="Price">
      <type name="mantissa" primitiveType="int64"/>
      <type name="exponent" primitiveType="int8" presence="constant">-9</type>
    </composite>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>

    <enum name="AvgPxInd" encodingType="OptionalU8">
      <validValue name="NoAveragePricing">0</validValue>
      <validValue name="TradeispartofanAveragePriceGroupIdentifiedbytheAvgPxGrpID">1</validValue>
      <validValue name="TradeispartofaNotionalValueAveragePriceGroup">3</validValue>
    </enum>
    <enum name="BooleanFlag" encodingType="uint8">
      <validValue name="False">0</validValue>
      <validValue name="True">1</validValue>
    </enum>
    <enum name="BooleanNULL" encodingType="OptionalU8">
      <validValue name="False">0</validValue>
      <validValue name="True">1</validValue>
    </enum>
    <enum name="ClearingAcctType" encodingType="OptionalU8">
      <validValue name="Customer">0</validValue>
      <validValue name="Firm">1</validValue>
    </enum>
    <enum name="CmtaGiveUpCD" encodingType="OptionalChar">
      <validValue name="GiveUp">G</validValue>
      <validValue name="SGXoffset">S</validValue>
    </enum>
    <enum name="CustOrdHandlInst" encodingType="OptionalChar">
      <validValue name="FCMprovidedscreen">C</validValue>
      <validValue name="Otherprovidedscreen">D</validValue>
      <validValue name="FCMAPIorFIX">G</validValue>
      <validValue name="AlgoEngine">H</validValue>
      <validValue name="DeskElectronic">W</validValue>
      <validValue name="ClientElectronic">Y</validValue>
    </enum>
    <enum name="CustOrderCapacity" encodingType="OptionalU8">
      <validValue name="Membertradingfortheirownaccount">1</validValue>
      <validValue name="Memberfirmtradingforitsproprietaryaccount">2</validValue>
      <validValue name="Membertradingforanothermemberornonmember">3</validValue>
      <validValue name="Allother">4</validValue>
    </enum>
    <set name="ExecInst" encodingType="uint8">
      <choice name="AON">0</choice>
      <choice name="OB">1</choice>
      <choice name="NH">2</choice>
      <choice name="Reserved1">3</choice>
      <choice name="Reserved2">4</choice>
      <choice name="Reserved3">5</choice>
      <choice name="Reserved4">6</choice>
      <choice name="Reserved5">7</choice>
    </set>
    <enum name="ExecMode" encodingType="OptionalChar">
      <validValue name="Aggressive">A</validValue>
      <validValue name="Passive">P</validValue>
    </enum>
    <enum name="ExecReason" encodingType="OptionalU8">
      <validValue name="MarketExchangeOption">8</validValue>
      <validValue name="CancelledNotBest">9</validValue>
      <validValue name="CancelOnDisconnect">100</validValue>
      <validValue name="SelfMatchPreventionOldestOrderCancelled">103</validValue>
      <validValue name="CancelOnGlobexCreditControlsViolation">104</validValue>
      <validValue name="CancelFromFirmsoft">105</validValue>
      <validValue name="CancelFromRiskManagementAPI">106</validValue>
      <validValue name="SelfMatchPreventionNewestOrderCancelled">107</validValue>
      <validValue name="Cancelduetovolquotedoptionorderrestedqtylessthanminordersize">108</validValue>
      <validValue name="CancelRFCOrder">109</validValue>
      <validValue name="CancelUponContractExpiration">110</validValue>
      <validValue name="SystemCancel">111</validValue>
    </enum>
    <enum name="ExecTypTrdCxl" encodingType="char">
      <validValue name="TradeCorrection">G</validValue>
      <validValue name="TradeCancel">H</validValue>
    </enum>
    <enum name="FTI" encodingType="OptionalU8">
      <validValue name="Backup">0</validValue>
      <validValue name="Primary">1</validValue>
    </enum>
    <enum name="KeepAliveLapsed" encodingType="uint8">
      <validValue name="NotLapsed">0</validValue>
      <validValue name="Lapsed">1</validValue>
    </enum>
    <enum name="ListUpdAct" encodingType="char">
      <validValue name="Add">A</validValue>
      <validValue name="Delete">D</validValue>
    </enum>
    <enum name="ManualOrdInd" encodingType="OptionalU8">
      <validValue name="Automated">0</validValue>
      <validValue name="Manual">1</validValue>
    </enum>
    <enum name="ManualOrdIndReq" encodingType="uint8">
      <validValue name="Automated">0</validValue>
      <validValue name="Manual">1</validValue>
    </enum>
    <enum name="MassActionOrdTyp" encodingType="OptionalChar">
      <validValue name="Limit">2</validValue>
      <validValue name="StopLimit">4</validValue>
    </enum>
    <enum name="MassActionResponse" encodingType="uint8">
      <validValue name="Rejected">0</validValue>
      <validValue name="Accepted">1</validValue>
    </enum>
    <enum name="MassActionScope" encodingType="uint8">
      <validValue name="Instrument">1</validValue>
      <validValue name="All">7</validValue>
      <validValue name="MarketSegmentID">9</validValue>
      <validValue name="InstrumentGroup">10</validValue>
      <validValue name="QuoteSetID">100</validValue>
    </enum>
    <enum name="MassCancelTIF" encodingType="OptionalU8">
      <validValue name="Day">0</validValue>
      <validValue name="GoodTillCancel">1</validValue>
      <validValue name="GoodTillDate">6</validValue>
    </enum>
    <enum name="MassCxlReqTyp" encodingType="OptionalU8">
      <validValue name="SenderSubID">100</validValue>
      <validValue name="Account">101</validValue>
    </enum>
    <enum name="MassStatusOrdTyp" encodingType="OptionalU8">
      <validValue name="SenderSubID">100</validValue>
      <validValue name="Account">101</validValue>
    </enum>
    <enum name="MassStatusReqTyp" encodingType="uint8">
      <validValue name="Instrument">1</validValue>
      <validValue name="InstrumentGroup">3</validValue>
      <validValue name="AllOrders">7</validValue>
      <validValue name="MarketSegment">100</validValue>
    </enum>
    <enum name="MassStatusTIF" encodingType="OptionalU8">
      <validValue name="Day">0</validValue>
      <validValue name="GTC">1</validValue>
      <validValue name="GTD">6</validValue>
      <validValue name="GFS">99</validValue>
    </enum>
    <enum name="OFMOverrideReq" encodingType="uint8">
      <validValue name="Disabled">0</validValue>
      <validValue name="Enabled">1</validValue>
    </enum>
    <enum name="OrdStatusTrd" encodingType="uint8">
      <validValue name="PartiallyFilled">1</validValue>
      <validValue name="Filled">2</validValue>
    </enum>
    <enum name="OrdStatusTrdCxl" encodingType="char">
      <validValue name="TradeCorrection">G</validValue>
      <validValue name="TradeCancel">H</validValue>
    </enum>
    <enum name="OrderEventType" encodingType="OptionalU8">
      <validValue name="PartiallyFilled">4</validValue>
      <validValue name="Filled">5</validValue>
    </enum>
    <enum name="OrderStatus" encodingType="char">
      <validValue name="New">0</validValue>
      <validValue name="PartiallyFilled">1</validValue>
      <validValue name="Filled">2</validValue>
      <validValue name="Cancelled">4</validValue>
      <validValue name="Replaced">5</validValue>
      <validValue name="PendingCancel">6</validValue>
      <validValue name="Rejected">8</validValue>
      <validValue name="Expired">C</validValue>
      <validValue name="PendingReplace">E</validValue>
      <validValue name="Undefined">U</validValue>
    </enum>
    <enum name="OrderType" encodingType="OptionalChar">
      <validValue name="MarketWithProtection">1</validValue>
      <validValue name="Limit">2</validValue>
      <validValue name="StopLimit">4</validValue>
      <validValue name="MarketWithLeftoverAsLimit">K</validValue>
    </enum>
    <enum name="OrderTypeReq" encodingType="char">
      <validValue name="MarketwithProtection">1</validValue>
      <validValue name="Limit">2</validValue>
      <validValue name="StopwithProtection">3</validValue>
      <validValue name="StopLimit">4</validValue>
      <validValue name="MarketWithLeftoverAsLimit">K</validValue>
    </enum>
    <enum name="PartyDetailRole" encodingType="uint16">
      <validValue name="ExecutingFirm">1</validValue>
      <validValue name="CustomerAccount">24</validValue>
      <validValue name="TakeUpFirm">96</validValue>
      <validValue name="Operator">118</validValue>
      <validValue name="TakeUpAccount">1000</validValue>
    </enum>
    <enum name="SLEDS" encodingType="OptionalU8">
      <validValue name="TradeClearingatExecutionPrice">0</validValue>
      <validValue name="TradeClearingatAlternateClearingPrice">1</validValue>
    </enum>
    <enum name="SMPI" encodingType="OptionalChar">
      <validValue name="CancelNewest">N</validValue>
      <validValue name="CancelOldest">O</validValue>
    </enum>
    <enum name="ShortSaleType" encodingType="OptionalU8">
      <validValue name="LongSell">0</validValue>
      <validValue name="ShortSaleWithNoExemptionSESH">1</validValue>
      <validValue name="ShortSaleWithExemptionSSEX">2</validValue>
      <validValue name="UndisclosedSellInformationNotAvailableUNDI">3</validValue>
    </enum>
    <enum name="SideNULL" encodingType="OptionalU8">
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
    </enum>
    <enum name="SideReq" encodingType="uint8">
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
      <validValue name="Undisclosed">7</validValue>
    </enum>
    <enum name="SplitMsg" encodingType="OptionalU8">
      <validValue name="SplitMessageDelayed">0</validValue>
      <validValue name="OutofOrderMessageDelayed">1</validValue>
      <validValue name="CompleteMessageDelayed">2</validValue>
    </enum>
    <enum name="TimeInForce" encodingType="OptionalU8">
      <validValue name="Day">0</validValue>
      <validValue name="GoodTillCancel">1</validValue>
      <validValue name="FillAndKill">3</validValue>
      <validValue name="FillOrKill">4</validValue>
      <validValue name="GoodTillDate">6</validValue>
      <validValue name="GoodForSession">99</validValue>
    </enum>
    <enum name="TradeAddendum" encodingType="uint8">
      <validValue name="PartiallyFilled">4</validValue>
      <validValue name="Filled">5</validValue>
      <validValue name="TradeCancel">100</validValue>
      <validValue name="TradeCorrection">101</validValue>
    </enum>
  </types>

  <sbe:message name="Negotiate500" id="500" blockLength="76" description="Opens a sequence of messages under a new UUID.">
    <field name="CustomerFlow" id="39000" type="AlwaysIdempotent"/>
    <field name="HMACVersion" id="39003" type="AlwaysCme1Sha256"/>
    <field name="HMACSignature" id="39005" type="Text32" offset="0"/>
    <field name="AccessKeyID" id="39004" type="Text20" offset="32"/>
    <field name="UUID" id="39001" type="uint64" offset="52"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="60"/>
    <field name="Session" id="39006" type="Text3" offset="68"/>
    <field name="Firm" id="39007" type="Text5" offset="71"/>
    <data name="Credentials" id="39008" type="Bytes"/>
  </sbe:message>
  <sbe:message name="NegotiationResponse501" id="501" blockLength="33" description="Accepts a Negotiate.">
    <field name="ServerFlow" id="39009" type="AlwaysRecoverable"/>
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="8"/>
    <field name="SecretKeySecureIDExpiration" id="39022" type="OptionalU16" offset="16"/>
    <field name="FaultToleranceIndicator" id="39010" type="FTI" offset="18"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="19"/>
    <field name="PreviousSeqNo" id="39021" type="uint32" offset="20"/>
    <field name="PreviousUUID" id="39015" type="uint64" offset="24"/>
    <field name="EnvironmentIndicator" id="39032" type="OptionalU8" offset="32" sinceVersion="9"/>
    <data name="Credentials" id="39008" type="Bytes"/>
  </sbe:message>
  <sbe:message name="NegotiationReject502" id="502" blockLength="69" description="Refuses a Negotiate.">
    <field name="Reason" id="39011" type="OptionalText48" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="48"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="56"/>
    <field name="ErrorCodes" id="39012" type="uint16" offset="64"/>
    <field name="FaultToleranceIndicator" id="39010" type="FTI" offset="66"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="67"/>
    <field name="EnvironmentIndicator" id="39032" type="OptionalU8" offset="68" sinceVersion="9"/>
  </sbe:message>
  <sbe:message name="Establish503" id="503" blockLength="132" description="Binds this connection to a negotiated UUID.">
    <field name="HMACVersion" id="39003" type="AlwaysCme1Sha256"/>
    <field name="HMACSignature" id="39005" type="Text32" offset="0"/>
    <field name="AccessKeyID" id="39004" type="Text20" offset="32"/>
    <field name="TradingSystemName" id="1603" type="Text30" offset="52"/>
    <field name="TradingSystemVersion" id="1604" type="Text10" offset="82"/>
    <field name="TradingSystemVendor" id="1605" type="Text10" offset="92"/>
    <field name="UUID" id="39001" type="uint64" offset="102"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="110"/>
    <field name="NextSeqNo" id="39013" type="uint32" offset="118"/>
    <field name="Session" id="39006" type="Text3" offset="122"/>
    <field name="Firm" id="39007" type="Text5" offset="125"/>
    <field name="KeepAliveInterval" id="39014" type="uint16" offset="130"/>
    <data name="Credentials" id="39008" type="Bytes"/>
  </sbe:message>
  <sbe:message name="EstablishmentAck504" id="504" blockLength="39" description="Accepts an Establish.">
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="8"/>
    <field name="NextSeqNo" id="39013" type="uint32" offset="16"/>
    <field name="PreviousSeqNo" id="39021" type="uint32" offset="20"/>
    <field name="PreviousUUID" id="39015" type="uint64" offset="24"/>
    <field name="KeepAliveInterval" id="39014" type="uint16" offset="32"/>
    <field name="SecretKeySecureIDExpiration" id="39022" type="OptionalU16" offset="34"/>
    <field name="FaultToleranceIndicator" id="39010" type="FTI" offset="36"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="37"/>
    <field name="EnvironmentIndicator" id="39032" type="OptionalU8" offset="38" sinceVersion="9"/>
  </sbe:message>
  <sbe:message name="EstablishmentReject505" id="505" blockLength="73" description="Refuses an Establish.">
    <field name="Reason" id="39011" type="OptionalText48" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="48"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="56"/>
    <field name="NextSeqNo" id="39013" type="uint32" offset="64"/>
    <field name="ErrorCodes" id="39012" type="uint16" offset="68"/>
    <field name="FaultToleranceIndicator" id="39010" type="FTI" offset="70"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="71"/>
    <field name="EnvironmentIndicator" id="39032" type="OptionalU8" offset="72" sinceVersion="9"/>
  </sbe:message>
  <sbe:message name="Sequence506" id="506" blockLength="14" description="A heartbeat, which carries its sender's next number.">
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="NextSeqNo" id="39013" type="uint32" offset="8"/>
    <field name="FaultToleranceIndicator" id="39010" type="FTI" offset="12"/>
    <field name="KeepAliveIntervalLapsed" id="39016" type="KeepAliveLapsed" offset="13"/>
  </sbe:message>
  <sbe:message name="Terminate507" id="507" blockLength="67" description="Ends the connection.">
    <field name="Reason" id="39011" type="OptionalText48" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="48"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="56"/>
    <field name="ErrorCodes" id="39012" type="uint16" offset="64"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="66"/>
  </sbe:message>
  <sbe:message name="RetransmitRequest508" id="508" blockLength="30" description="Asks for missed messages.">
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="LastUUID" id="39017" type="OptionalU64" offset="8"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="16"/>
    <field name="FromSeqNo" id="39018" type="uint32" offset="24"/>
    <field name="MsgCount" id="39019" type="uint16" offset="28"/>
  </sbe:message>
  <sbe:message name="Retransmission509" id="509" blockLength="31" description="Announces a replay.">
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="LastUUID" id="39017" type="OptionalU64" offset="8"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="16"/>
    <field name="FromSeqNo" id="39018" type="uint32" offset="24"/>
    <field name="MsgCount" id="39019" type="uint16" offset="28"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="30"/>
  </sbe:message>
  <sbe:message name="RetransmitReject510" id="510" blockLength="75" description="Refuses a replay.">
    <field name="Reason" id="39011" type="OptionalText48" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="48"/>
    <field name="LastUUID" id="39017" type="OptionalU64" offset="56"/>
    <field name="RequestTimestamp" id="39002" type="uint64" offset="64"/>
    <field name="ErrorCodes" id="39012" type="uint16" offset="72"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="74"/>
  </sbe:message>
  <sbe:message name="NotApplied513" id="513" blockLength="17" description="Names our messages that never took effect.">
    <field name="UUID" id="39001" type="uint64" offset="0"/>
    <field name="FromSeqNo" id="39018" type="uint32" offset="8"/>
    <field name="MsgCount" id="39019" type="uint32" offset="12"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="16"/>
  </sbe:message>
  <sbe:message name="NewOrderSingle514" id="514" blockLength="132" description="Enters an order.">
    <field name="Price" id="44" type="OptionalPrice" offset="0"/>
    <field name="OrderQty" id="38" type="uint32" offset="8"/>
    <field name="SecurityID" id="48" type="int32" offset="12"/>
    <field name="Side" id="54" type="SideReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="ClOrdID" id="11" type="Text20" offset="41"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="61"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="69"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="77"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="85"/>
    <field name="Location" id="9537" type="Text5" offset="93"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="98"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="102"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="106"/>
    <field name="OrdType" id="40" type="OrderTypeReq" offset="108"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="109"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="110"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="111"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="112"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="113"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="114"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="115"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="116" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="124" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="OrderCancelReplaceRequest515" id="515" blockLength="133" description="Changes an order.">
    <field name="Price" id="44" type="OptionalPrice" offset="0"/>
    <field name="OrderQty" id="38" type="uint32" offset="8"/>
    <field name="SecurityID" id="48" type="int32" offset="12"/>
    <field name="Side" id="54" type="SideReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="ClOrdID" id="11" type="Text20" offset="41"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="61"/>
    <field name="OrderID" id="37" type="OptionalU64" offset="69"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="77"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="85"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="93"/>
    <field name="Location" id="9537" type="Text5" offset="101"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="106"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="110"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="114"/>
    <field name="OrdType" id="40" type="OrderTypeReq" offset="116"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="117"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="118"/>
    <field name="OFMOverride" id="9768" type="OFMOverrideReq" offset="119"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="120"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="121"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="122"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="123"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="124"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="125" sinceVersion="6"/>
  </sbe:message>
  <sbe:message name="OrderCancelRequest516" id="516" blockLength="96" description="Cancels an order.">
    <field name="OrderID" id="37" type="OptionalU64" offset="0"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="8"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="ClOrdID" id="11" type="Text20" offset="41"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="61"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="69"/>
    <field name="Location" id="9537" type="Text5" offset="77"/>
    <field name="SecurityID" id="48" type="int32" offset="82"/>
    <field name="Side" id="54" type="SideReq" offset="86"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="87"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="88" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="PartyDetailsDefinitionRequest518" id="518" blockLength="147" description="Says who is behind the orders that cite it.">
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="0"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="8"/>
    <field name="ListUpdateAction" id="1324" type="ListUpdAct" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="Memo" id="5149" type="OptionalText75" offset="21"/>
    <field name="AvgPxGroupID" id="1731" type="OptionalText20" offset="96"/>
    <field name="SelfMatchPreventionID" id="2362" type="OptionalU64" offset="116"/>
    <field name="CmtaGiveupCD" id="9708" type="CmtaGiveUpCD" offset="124"/>
    <field name="CustOrderCapacity" id="582" type="CustOrderCapacity" offset="125"/>
    <field name="ClearingAccountType" id="1816" type="ClearingAcctType" offset="126"/>
    <field name="SelfMatchPreventionInstruction" id="8000" type="SMPI" offset="127"/>
    <field name="AvgPxIndicator" id="819" type="AvgPxInd" offset="128"/>
    <field name="ClearingTradePriceType" id="1598" type="SLEDS" offset="129"/>
    <field name="CustOrderHandlingInst" id="1031" type="CustOrdHandlInst" offset="130"/>
    <field name="Executor" id="5290" type="OptionalU64" offset="131"/>
    <field name="IDMShortCode" id="36023" type="OptionalU64" offset="139"/>
    <field name="NoPartyUpdates" id="1676" type="AlwaysOne"/>
    <group name="NoPartyDetails" id="1671" dimensionType="Entries" blockLength="22">
      <field name="PartyDetailID" id="1691" type="Text20" offset="0"/>
      <field name="PartyDetailIDSource" id="1692" type="AlwaysCharC"/>
      <field name="PartyDetailRole" id="1693" type="PartyDetailRole" offset="20"/>
    </group>
    <group name="NoTrdRegPublications" id="2668" dimensionType="Entries" blockLength="2" sinceVersion="2">
      <field name="TrdRegPublicationType" id="2669" type="uint8" offset="0"/>
      <field name="TrdRegPublicationReason" id="2670" type="uint8" offset="1"/>
    </group>
  </sbe:message>
  <sbe:message name="PartyDetailsDefinitionRequestAck519" id="519" blockLength="159" description="Accepts party details.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Memo" id="5149" type="OptionalText75" offset="12"/>
    <field name="AvgPxGroupID" id="1731" type="OptionalText20" offset="87"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="107"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="115"/>
    <field name="SelfMatchPreventionID" id="2362" type="OptionalU64" offset="123"/>
    <field name="PartyDetailRequestStatus" id="1878" type="uint8" offset="131"/>
    <field name="CustOrderCapacity" id="582" type="CustOrderCapacity" offset="132"/>
    <field name="ClearingAccountType" id="1816" type="ClearingAcctType" offset="133"/>
    <field name="SelfMatchPreventionInstruction" id="8000" type="SMPI" offset="134"/>
    <field name="AvgPxIndicator" id="819" type="AvgPxInd" offset="135"/>
    <field name="ClearingTradePriceType" id="1598" type="SLEDS" offset="136"/>
    <field name="CmtaGiveupCD" id="9708" type="CmtaGiveUpCD" offset="137"/>
    <field name="CustOrderHandlingInst" id="1031" type="CustOrdHandlInst" offset="138"/>
    <field name="NoPartyUpdates" id="1676" type="AlwaysOne"/>
    <field name="ListUpdateAction" id="1324" type="ListUpdAct" offset="139"/>
    <field name="PartyDetailDefinitionStatus" id="1879" type="uint8" offset="140"/>
    <field name="Executor" id="5290" type="OptionalU64" offset="141"/>
    <field name="IDMShortCode" id="36023" type="OptionalU64" offset="149"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="157"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="158"/>
    <group name="NoPartyDetails" id="1671" dimensionType="Entries" blockLength="22">
      <field name="PartyDetailID" id="1691" type="Text20" offset="0"/>
      <field name="PartyDetailIDSource" id="1692" type="AlwaysCharC"/>
      <field name="PartyDetailRole" id="1693" type="PartyDetailRole" offset="20"/>
    </group>
    <group name="NoTrdRegPublications" id="2668" dimensionType="Entries" blockLength="2" sinceVersion="2">
      <field name="TrdRegPublicationType" id="2669" type="uint8" offset="0"/>
      <field name="TrdRegPublicationReason" id="2670" type="uint8" offset="1"/>
    </group>
  </sbe:message>
  <sbe:message name="BusinessReject521" id="521" blockLength="330" description="Refuses a message before it reaches the book.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Text" id="58" type="OptionalText256" offset="12"/>
    <field name="SenderID" id="5392" type="OptionalText20" offset="268"/>
    <field name="PartyDetailsListReqID" id="1505" type="OptionalU64" offset="288"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="296"/>
    <field name="BusinessRejectRefID" id="379" type="OptionalU64" offset="304"/>
    <field name="Location" id="9537" type="OptionalText5" offset="312"/>
    <field name="RefSeqNum" id="45" type="OptionalU32" offset="317"/>
    <field name="RefTagID" id="371" type="OptionalU16" offset="321"/>
    <field name="BusinessRejectReason" id="380" type="uint16" offset="323"/>
    <field name="RefMsgType" id="372" type="Text2" offset="325"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="327"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdInd" offset="328"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="329"/>
  </sbe:message>
  <sbe:message name="ExecutionReportNew522" id="522" blockLength="226" description="An order is working.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="116"/>
    <field name="TransactTime" id="60" type="uint64" offset="124"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="132"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="140"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="148"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="156"/>
    <field name="Location" id="9537" type="Text5" offset="164"/>
    <field name="SecurityID" id="48" type="int32" offset="169"/>
    <field name="OrderQty" id="38" type="uint32" offset="173"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="177"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="181"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="185"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="187"/>
    <field name="OrdStatus" id="39" type="AlwaysChar0"/>
    <field name="ExecType" id="150" type="AlwaysChar0"/>
    <field name="OrdType" id="40" type="OrderType" offset="189"/>
    <field name="Side" id="54" type="SideReq" offset="190"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="191"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="192"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="193"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="194"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="195"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="196"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="197"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="198"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="199"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="200"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="201" sinceVersion="4"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="209" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="217" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="225" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="ExecutionReportReject523" id="523" blockLength="483" description="An order was refused.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Text" id="58" type="OptionalText256" offset="12"/>
    <field name="ExecID" id="17" type="Text40" offset="268"/>
    <field name="SenderID" id="5392" type="Text20" offset="308"/>
    <field name="ClOrdID" id="11" type="Text20" offset="328"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="348"/>
    <field name="OrderID" id="37" type="uint64" offset="356"/>
    <field name="Price" id="44" type="OptionalPrice" offset="364"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="372"/>
    <field name="TransactTime" id="60" type="uint64" offset="380"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="388"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="396"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="404"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="412"/>
    <field name="Location" id="9537" type="Text5" offset="420"/>
    <field name="SecurityID" id="48" type="int32" offset="425"/>
    <field name="OrderQty" id="38" type="uint32" offset="429"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="433"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="437"/>
    <field name="OrdRejReason" id="103" type="uint16" offset="441"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="443"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="445"/>
    <field name="OrdStatus" id="39" type="AlwaysChar8"/>
    <field name="ExecType" id="150" type="AlwaysChar8"/>
    <field name="OrdType" id="40" type="OrderType" offset="447"/>
    <field name="Side" id="54" type="SideReq" offset="448"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="449"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="450"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="451"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="452"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="453"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="454"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="455"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="456"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="457"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="458"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="459" sinceVersion="4"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="467" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="475" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="ExecutionReportElimination524" id="524" blockLength="219" description="An order expired, or could not fill at once.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="116"/>
    <field name="TransactTime" id="60" type="uint64" offset="124"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="132"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="140"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="148"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="156"/>
    <field name="Location" id="9537" type="Text5" offset="164"/>
    <field name="SecurityID" id="48" type="int32" offset="169"/>
    <field name="CumQty" id="14" type="uint32" offset="173"/>
    <field name="OrderQty" id="38" type="uint32" offset="177"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="181"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="185"/>
    <field name="OrdStatus" id="39" type="AlwaysCharC"/>
    <field name="ExecType" id="150" type="AlwaysCharC"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="189"/>
    <field name="OrdType" id="40" type="OrderType" offset="191"/>
    <field name="Side" id="54" type="SideReq" offset="192"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="193"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="194"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="195"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="196"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="197"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="198"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="199"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="200"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="201"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="202" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="210" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="218" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeOutright525" id="525" blockLength="293" description="A fill of an outright.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="LastPx" id="31" type="Price" offset="100"/>
    <field name="OrderID" id="37" type="uint64" offset="108"/>
    <field name="Price" id="44" type="Price" offset="116"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="124"/>
    <field name="TransactTime" id="60" type="uint64" offset="132"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="140"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="148"/>
    <field name="SecExecID" id="527" type="uint64" offset="156"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="164"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="172"/>
    <field name="Location" id="9537" type="Text5" offset="180"/>
    <field name="SecurityID" id="48" type="int32" offset="185"/>
    <field name="OrderQty" id="38" type="uint32" offset="189"/>
    <field name="LastQty" id="32" type="uint32" offset="193"/>
    <field name="CumQty" id="14" type="uint32" offset="197"/>
    <field name="MDTradeEntryID" id="37711" type="uint32" offset="201"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="205"/>
    <field name="TradeLinkID" id="820" type="OptionalU32" offset="209"/>
    <field name="LeavesQty" id="151" type="uint32" offset="213"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="217"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="219"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrd" offset="221"/>
    <field name="ExecType" id="150" type="AlwaysCharF"/>
    <field name="OrdType" id="40" type="OrderType" offset="222"/>
    <field name="Side" id="54" type="SideReq" offset="223"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="224"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="225"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="226"/>
    <field name="AggressorIndicator" id="1057" type="BooleanFlag" offset="227"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="228"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="229"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="230"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="231"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="232"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="233"/>
    <field name="Ownership" id="7191" type="uint8" offset="234"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="235" sinceVersion="6"/>
    <field name="TrdType" id="828" type="OptionalU16" offset="243" sinceVersion="6"/>
    <field name="ExecRestatementReason" id="378" type="ExecReason" offset="245" sinceVersion="6"/>
    <field name="SettlDate" id="64" type="OptionalU16" offset="246" sinceVersion="6"/>
    <field name="MaturityDate" id="541" type="OptionalU16" offset="248" sinceVersion="6"/>
    <field name="CalculatedCcyLastQty" id="1056" type="Decimal64NULL" offset="250" sinceVersion="6"/>
    <field name="GrossTradeAmt" id="381" type="Decimal64NULL" offset="259" sinceVersion="6"/>
    <field name="BenchmarkPrice" id="6262" type="OptionalPrice" offset="268" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="276" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="284" sinceVersion="8"/>
    <field name="DisplayLimitPrice" id="9264" type="OptionalPrice" offset="285" sinceVersion="8"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="41">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="OrderEventType" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
      <field name="ContraGrossTradeAmt" id="5542" type="Decimal64NULL" offset="23" sinceVersion="6"/>
      <field name="ContraCalculatedCcyLastQty" id="5971" type="Decimal64NULL" offset="32" sinceVersion="6"/>
    </group>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeSpread526" id="526" blockLength="230" description="A fill of a spread.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="LastPx" id="31" type="Price" offset="100"/>
    <field name="OrderID" id="37" type="uint64" offset="108"/>
    <field name="Price" id="44" type="Price" offset="116"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="124"/>
    <field name="TransactTime" id="60" type="uint64" offset="132"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="140"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="148"/>
    <field name="SecExecID" id="527" type="uint64" offset="156"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="164"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="172"/>
    <field name="Location" id="9537" type="Text5" offset="180"/>
    <field name="SecurityID" id="48" type="int32" offset="185"/>
    <field name="OrderQty" id="38" type="uint32" offset="189"/>
    <field name="LastQty" id="32" type="uint32" offset="193"/>
    <field name="CumQty" id="14" type="uint32" offset="197"/>
    <field name="MDTradeEntryID" id="37711" type="uint32" offset="201"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="205"/>
    <field name="LeavesQty" id="151" type="uint32" offset="209"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="213"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="215"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrd" offset="217"/>
    <field name="ExecType" id="150" type="AlwaysCharF"/>
    <field name="OrdType" id="40" type="OrderType" offset="218"/>
    <field name="Side" id="54" type="SideReq" offset="219"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="220"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="221"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="222"/>
    <field name="AggressorIndicator" id="1057" type="BooleanFlag" offset="223"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="224"/>
    <field name="TotalNumSecurities" id="393" type="uint8" offset="225"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="226"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="227"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="228"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="229"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoLegs" id="555" dimensionType="Entries" blockLength="29">
      <field name="LegExecID" id="1893" type="uint64" offset="0"/>
      <field name="LegLastPx" id="637" type="Price" offset="8"/>
      <field name="LegSecurityID" id="602" type="int32" offset="16"/>
      <field name="LegTradeID" id="1894" type="uint32" offset="20"/>
      <field name="LegLastQty" id="1418" type="uint32" offset="24"/>
      <field name="LegSide" id="624" type="SideReq" offset="28"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="23">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="OrderEventType" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
    </group>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeSpreadLeg527" id="527" blockLength="219" description="One leg of a spread's fill.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="Volatility" id="1188" type="Decimal64NULL" offset="92"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="101"/>
    <field name="LastPx" id="31" type="Price" offset="109"/>
    <field name="OrderID" id="37" type="uint64" offset="117"/>
    <field name="UnderlyingPx" id="810" type="OptionalPrice" offset="125"/>
    <field name="TransactTime" id="60" type="uint64" offset="133"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="141"/>
    <field name="SecExecID" id="527" type="uint64" offset="149"/>
    <field name="Location" id="9537" type="Text5" offset="157"/>
    <field name="OptionDelta" id="811" type="Decimal32NULL" offset="162"/>
    <field name="TimeToExpiration" id="1189" type="Decimal32NULL" offset="167"/>
    <field name="RiskFreeRate" id="1190" type="Decimal32NULL" offset="172"/>
    <field name="SecurityID" id="48" type="int32" offset="177"/>
    <field name="LastQty" id="32" type="uint32" offset="181"/>
    <field name="CumQty" id="14" type="uint32" offset="185"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="189"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="193"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrd" offset="195"/>
    <field name="ExecType" id="150" type="AlwaysCharF"/>
    <field name="OrdType" id="40" type="OrderType" offset="196"/>
    <field name="Side" id="54" type="SideReq" offset="197"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="198"/>
    <field name="SettlDate" id="64" type="OptionalU16" offset="199" sinceVersion="6"/>
    <field name="CalculatedCcyLastQty" id="1056" type="Decimal64NULL" offset="201" sinceVersion="6"/>
    <field name="GrossTradeAmt" id="381" type="Decimal64NULL" offset="210" sinceVersion="6"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="41">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="OrderEventType" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
      <field name="ContraGrossTradeAmt" id="5542" type="Decimal64NULL" offset="23" sinceVersion="9"/>
      <field name="ContraCalculatedCcyLastQty" id="5971" type="Decimal64NULL" offset="32" sinceVersion="9"/>
    </group>
  </sbe:message>
  <sbe:message name="OrderMassActionRequest529" id="529" blockLength="79" description="Cancels many orders.">
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="0"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="8"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="MassActionType" id="1373" type="AlwaysChar3"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="41"/>
    <field name="SecurityGroup" id="1151" type="OptionalText6" offset="49"/>
    <field name="Location" id="9537" type="Text5" offset="55"/>
    <field name="SecurityID" id="48" type="OptionalI32" offset="60"/>
    <field name="MassActionScope" id="1374" type="MassActionScope" offset="64"/>
    <field name="MarketSegmentID" id="1300" type="OptionalU8" offset="65"/>
    <field name="MassCancelRequestType" id="6115" type="MassCxlReqTyp" offset="66"/>
    <field name="Side" id="54" type="SideNULL" offset="67"/>
    <field name="OrdType" id="40" type="MassActionOrdTyp" offset="68"/>
    <field name="TimeInForce" id="59" type="MassCancelTIF" offset="69"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="70"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="71" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="OrderMassStatusRequest530" id="530" blockLength="68" description="Asks about many orders.">
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="0"/>
    <field name="MassStatusReqID" id="584" type="uint64" offset="8"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="41"/>
    <field name="SecurityGroup" id="1151" type="OptionalText6" offset="49"/>
    <field name="Location" id="9537" type="Text5" offset="55"/>
    <field name="SecurityID" id="48" type="OptionalI32" offset="60"/>
    <field name="MassStatusReqType" id="585" type="MassStatusReqTyp" offset="64"/>
    <field name="OrdStatusReqType" id="5000" type="MassStatusOrdTyp" offset="65"/>
    <field name="TimeInForce" id="59" type="MassStatusTIF" offset="66"/>
    <field name="MarketSegmentID" id="1300" type="OptionalU8" offset="67"/>
  </sbe:message>
  <sbe:message name="ExecutionReportModify531" id="531" blockLength="226" description="An order was changed.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="116"/>
    <field name="TransactTime" id="60" type="uint64" offset="124"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="132"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="140"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="148"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="156"/>
    <field name="Location" id="9537" type="Text5" offset="164"/>
    <field name="SecurityID" id="48" type="int32" offset="169"/>
    <field name="OrderQty" id="38" type="uint32" offset="173"/>
    <field name="CumQty" id="14" type="uint32" offset="177"/>
    <field name="LeavesQty" id="151" type="uint32" offset="181"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="185"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="189"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="193"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="195"/>
    <field name="OrdStatus" id="39" type="AlwaysChar5"/>
    <field name="ExecType" id="150" type="AlwaysChar5"/>
    <field name="OrdType" id="40" type="OrderType" offset="197"/>
    <field name="Side" id="54" type="SideReq" offset="198"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="199"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="200"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="201"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="202"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="203"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="204"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="205"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="206"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="207"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="208"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="209" sinceVersion="4"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="217" sinceVersion="6"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="225" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="ExecutionReportStatus532" id="532" blockLength="513" description="Answers a question about an order.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Text" id="58" type="OptionalText256" offset="12"/>
    <field name="ExecID" id="17" type="Text40" offset="268"/>
    <field name="SenderID" id="5392" type="Text20" offset="308"/>
    <field name="ClOrdID" id="11" type="Text20" offset="328"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="348"/>
    <field name="OrderID" id="37" type="uint64" offset="356"/>
    <field name="Price" id="44" type="OptionalPrice" offset="364"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="372"/>
    <field name="TransactTime" id="60" type="uint64" offset="380"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="388"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="396"/>
    <field name="OrdStatusReqID" id="790" type="OptionalU64" offset="404"/>
    <field name="MassStatusReqID" id="584" type="OptionalU64" offset="412"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="420"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="428"/>
    <field name="Location" id="9537" type="Text5" offset="436"/>
    <field name="SecurityID" id="48" type="int32" offset="441"/>
    <field name="OrderQty" id="38" type="uint32" offset="445"/>
    <field name="CumQty" id="14" type="uint32" offset="449"/>
    <field name="LeavesQty" id="151" type="uint32" offset="453"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="457"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="461"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="465"/>
    <field name="OrdStatus" id="39" type="OrderStatus" offset="467"/>
    <field name="ExecType" id="150" type="AlwaysCharI"/>
    <field name="OrdType" id="40" type="OrderType" offset="468"/>
    <field name="Side" id="54" type="SideReq" offset="469"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="470"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="471"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="472"/>
    <field name="LastRptRequested" id="912" type="BooleanNULL" offset="473"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="474"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="475"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="476"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="477"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="478"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="479"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="480" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="488" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="496" sinceVersion="8"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="497" sinceVersion="8"/>
    <field name="CancelText" id="2807" type="OptionalText8" offset="505" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="OrderStatusRequest533" id="533" blockLength="62" description="Asks about one order.">
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="0"/>
    <field name="OrdStatusReqID" id="790" type="uint64" offset="8"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="16"/>
    <field name="SeqNum" id="9726" type="uint32" offset="17"/>
    <field name="SenderID" id="5392" type="Text20" offset="21"/>
    <field name="OrderID" id="37" type="uint64" offset="41"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="49"/>
    <field name="Location" id="9537" type="Text5" offset="57"/>
  </sbe:message>
  <sbe:message name="ExecutionReportCancel534" id="534" blockLength="247" description="An order was cancelled.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="StopPx" id="99" type="OptionalPrice" offset="116"/>
    <field name="TransactTime" id="60" type="uint64" offset="124"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="132"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="140"/>
    <field name="CrossID" id="548" type="OptionalU64" offset="148"/>
    <field name="HostCrossID" id="961" type="OptionalU64" offset="156"/>
    <field name="Location" id="9537" type="Text5" offset="164"/>
    <field name="SecurityID" id="48" type="int32" offset="169"/>
    <field name="OrderQty" id="38" type="uint32" offset="173"/>
    <field name="CumQty" id="14" type="uint32" offset="177"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="181"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="185"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="189"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="191"/>
    <field name="OrdStatus" id="39" type="AlwaysChar4"/>
    <field name="ExecType" id="150" type="AlwaysChar4"/>
    <field name="OrdType" id="40" type="OrderType" offset="193"/>
    <field name="Side" id="54" type="SideReq" offset="194"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="195"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="196"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="197"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="198"/>
    <field name="ExecRestatementReason" id="378" type="ExecReason" offset="199"/>
    <field name="CrossType" id="549" type="OptionalU8" offset="200"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="201"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="202"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="203"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="204"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="205"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="206" sinceVersion="4"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="214" sinceVersion="6"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="222" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="230" sinceVersion="8"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="231" sinceVersion="8"/>
    <field name="CancelText" id="2807" type="OptionalText8" offset="239" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="OrderCancelReject535" id="535" blockLength="409" description="A cancel was refused.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Text" id="58" type="OptionalText256" offset="12"/>
    <field name="ExecID" id="17" type="Text40" offset="268"/>
    <field name="SenderID" id="5392" type="Text20" offset="308"/>
    <field name="ClOrdID" id="11" type="Text20" offset="328"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="348"/>
    <field name="OrdStatus" id="39" type="AlwaysCharU"/>
    <field name="CxlRejResponseTo" id="434" type="AlwaysChar1"/>
    <field name="OrderID" id="37" type="uint64" offset="356"/>
    <field name="TransactTime" id="60" type="uint64" offset="364"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="372"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="380"/>
    <field name="Location" id="9537" type="Text5" offset="388"/>
    <field name="CxlRejReason" id="102" type="uint16" offset="393"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="395"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="397"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="398"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="399"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="400"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="401" sinceVersion="4"/>
  </sbe:message>
  <sbe:message name="OrderCancelReplaceReject536" id="536" blockLength="409" description="A change was refused.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="Text" id="58" type="OptionalText256" offset="12"/>
    <field name="ExecID" id="17" type="Text40" offset="268"/>
    <field name="SenderID" id="5392" type="Text20" offset="308"/>
    <field name="ClOrdID" id="11" type="Text20" offset="328"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="348"/>
    <field name="OrderID" id="37" type="uint64" offset="356"/>
    <field name="TransactTime" id="60" type="uint64" offset="364"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="372"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="380"/>
    <field name="Location" id="9537" type="Text5" offset="388"/>
    <field name="CxlRejReason" id="102" type="uint16" offset="393"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="395"/>
    <field name="OrdStatus" id="39" type="AlwaysCharU"/>
    <field name="CxlRejResponseTo" id="434" type="AlwaysChar2"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="397"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="398"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="399"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="400"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="401" sinceVersion="4"/>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeAddendumOutright548" id="548" blockLength="266" description="A bust or correction of an outright's fill.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="LastPx" id="31" type="Price" offset="100"/>
    <field name="OrderID" id="37" type="uint64" offset="108"/>
    <field name="TransactTime" id="60" type="uint64" offset="116"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="124"/>
    <field name="SecExecID" id="527" type="uint64" offset="132"/>
    <field name="OrigSecondaryExecutionID" id="9703" type="OptionalU64" offset="140"/>
    <field name="Location" id="9537" type="Text5" offset="148"/>
    <field name="SecurityID" id="48" type="int32" offset="153"/>
    <field name="LastQty" id="32" type="uint32" offset="157"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="161"/>
    <field name="OrigSideTradeID" id="1507" type="OptionalU32" offset="165"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="169"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrdCxl" offset="171"/>
    <field name="ExecType" id="150" type="ExecTypTrdCxl" offset="172"/>
    <field name="Side" id="54" type="SideReq" offset="173"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="174"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="175"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="176"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="177"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="178"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="179"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="180"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="181" sinceVersion="6"/>
    <field name="TrdType" id="828" type="OptionalU16" offset="189" sinceVersion="6"/>
    <field name="ExecRestatementReason" id="378" type="ExecReason" offset="191" sinceVersion="6"/>
    <field name="SettlDate" id="64" type="OptionalU16" offset="192" sinceVersion="6"/>
    <field name="MaturityDate" id="541" type="OptionalU16" offset="194" sinceVersion="6"/>
    <field name="CalculatedCcyLastQty" id="1056" type="Decimal64NULL" offset="196" sinceVersion="6"/>
    <field name="GrossTradeAmt" id="381" type="Decimal64NULL" offset="205" sinceVersion="6"/>
    <field name="BenchmarkPrice" id="6262" type="OptionalPrice" offset="214" sinceVersion="6"/>
    <field name="MDTradeEntryID" id="37711" type="uint32" offset="222" sinceVersion="9"/>
    <field name="ExecRefID" id="19" type="Text40" offset="226" sinceVersion="9"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="45">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="TradeAddendum" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
      <field name="OriginalOrderEventExecID" id="6555" type="OptionalU32" offset="23" sinceVersion="3"/>
      <field name="ContraGrossTradeAmt" id="5542" type="Decimal64NULL" offset="27" sinceVersion="6"/>
      <field name="ContraCalculatedCcyLastQty" id="5971" type="Decimal64NULL" offset="36" sinceVersion="6"/>
    </group>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeAddendumSpread549" id="549" blockLength="227" description="A bust or correction of a spread's fill.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="LastPx" id="31" type="Price" offset="100"/>
    <field name="OrderID" id="37" type="uint64" offset="108"/>
    <field name="TransactTime" id="60" type="uint64" offset="116"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="124"/>
    <field name="SecExecID" id="527" type="uint64" offset="132"/>
    <field name="OrigSecondaryExecutionID" id="9703" type="OptionalU64" offset="140"/>
    <field name="Location" id="9537" type="Text5" offset="148"/>
    <field name="SecurityID" id="48" type="int32" offset="153"/>
    <field name="MDTradeEntryID" id="37711" type="uint32" offset="157"/>
    <field name="LastQty" id="32" type="uint32" offset="161"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="165"/>
    <field name="OrigSideTradeID" id="1507" type="OptionalU32" offset="169"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="173"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrdCxl" offset="175"/>
    <field name="ExecType" id="150" type="ExecTypTrdCxl" offset="176"/>
    <field name="OrdType" id="40" type="OrderType" offset="177"/>
    <field name="Side" id="54" type="SideReq" offset="178"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="179"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="180"/>
    <field name="TotalNumSecurities" id="393" type="uint8" offset="181"/>
    <field name="ExecInst" id="18" type="ExecInst" offset="182"/>
    <field name="ExecutionMode" id="5906" type="ExecMode" offset="183"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="184"/>
    <field name="ManagedOrder" id="6881" type="BooleanNULL" offset="185"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="186"/>
    <field name="ExecRefID" id="19" type="Text40" offset="187" sinceVersion="9"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoLegs" id="555" dimensionType="Entries" blockLength="41">
      <field name="LegExecID" id="1893" type="uint64" offset="0"/>
      <field name="LegLastPx" id="637" type="Price" offset="8"/>
      <field name="LegExecRefID" id="1901" type="OptionalU64" offset="16"/>
      <field name="LegTradeID" id="1894" type="uint32" offset="24"/>
      <field name="LegTradeRefID" id="39023" type="OptionalU32" offset="28"/>
      <field name="LegSecurityID" id="602" type="int32" offset="32"/>
      <field name="LegLastQty" id="1418" type="uint32" offset="36"/>
      <field name="LegSide" id="624" type="SideReq" offset="40"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="27">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="TradeAddendum" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
      <field name="OriginalOrderEventExecID" id="6555" type="OptionalU32" offset="23" sinceVersion="3"/>
    </group>
  </sbe:message>
  <sbe:message name="ExecutionReportTradeAddendumSpreadLeg550" id="550" blockLength="236" description="A bust or correction of a leg's fill.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="LastPx" id="31" type="Price" offset="100"/>
    <field name="OrderID" id="37" type="uint64" offset="108"/>
    <field name="TransactTime" id="60" type="uint64" offset="116"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="124"/>
    <field name="SecExecID" id="527" type="uint64" offset="132"/>
    <field name="OrigSecondaryExecutionID" id="9703" type="OptionalU64" offset="140"/>
    <field name="Location" id="9537" type="Text5" offset="148"/>
    <field name="SecurityID" id="48" type="int32" offset="153"/>
    <field name="LastQty" id="32" type="uint32" offset="157"/>
    <field name="SideTradeID" id="1506" type="uint32" offset="161"/>
    <field name="OrigSideTradeID" id="1507" type="OptionalU32" offset="165"/>
    <field name="TradeDate" id="75" type="OptionalU16" offset="169"/>
    <field name="OrdStatus" id="39" type="OrdStatusTrdCxl" offset="171"/>
    <field name="ExecType" id="150" type="ExecTypTrdCxl" offset="172"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="173"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="174"/>
    <field name="Side" id="54" type="SideReq" offset="175" sinceVersion="5"/>
    <field name="SettlDate" id="64" type="OptionalU16" offset="176" sinceVersion="6"/>
    <field name="CalculatedCcyLastQty" id="1056" type="Decimal64NULL" offset="178" sinceVersion="6"/>
    <field name="GrossTradeAmt" id="381" type="Decimal64NULL" offset="187" sinceVersion="6"/>
    <field name="ExecRefID" id="19" type="Text40" offset="196" sinceVersion="9"/>
    <group name="NoFills" id="1362" dimensionType="Entries" blockLength="15">
      <field name="FillPx" id="1364" type="Price" offset="0"/>
      <field name="FillQty" id="1365" type="uint32" offset="8"/>
      <field name="FillExecID" id="1363" type="Text2" offset="12"/>
      <field name="FillYieldType" id="1622" type="uint8" offset="14"/>
    </group>
    <group name="NoOrderEvents" id="1795" dimensionType="Entries" blockLength="45">
      <field name="OrderEventPx" id="1799" type="Price" offset="0"/>
      <field name="OrderEventText" id="1802" type="OptionalText5" offset="8"/>
      <field name="OrderEventExecID" id="1797" type="uint32" offset="13"/>
      <field name="OrderEventQty" id="1800" type="uint32" offset="17"/>
      <field name="OrderEventType" id="1796" type="TradeAddendum" offset="21"/>
      <field name="OrderEventReason" id="1798" type="uint8" offset="22"/>
      <field name="OriginalOrderEventExecID" id="6555" type="OptionalU32" offset="23" sinceVersion="3"/>
      <field name="ContraGrossTradeAmt" id="5542" type="Decimal64NULL" offset="27" sinceVersion="9"/>
      <field name="ContraCalculatedCcyLastQty" id="5971" type="Decimal64NULL" offset="36" sinceVersion="9"/>
    </group>
  </sbe:message>
  <sbe:message name="OrderMassActionReport562" id="562" blockLength="130" sinceVersion="5" description="Answers a mass cancel.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="SenderID" id="5392" type="Text20" offset="12"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="32"/>
    <field name="TransactTime" id="60" type="uint64" offset="40"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="48"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="56"/>
    <field name="MassActionReportID" id="1369" type="uint64" offset="64"/>
    <field name="MassActionType" id="1373" type="AlwaysChar3"/>
    <field name="SecurityGroup" id="1151" type="OptionalText6" offset="72"/>
    <field name="Location" id="9537" type="Text5" offset="78"/>
    <field name="SecurityID" id="48" type="OptionalI32" offset="83"/>
    <field name="DelayDuration" id="5904" type="OptionalU16" offset="87"/>
    <field name="MassActionResponse" id="1375" type="MassActionResponse" offset="89"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="90"/>
    <field name="MassActionScope" id="1374" type="MassActionScope" offset="91"/>
    <field name="TotalAffectedOrders" id="533" type="uint32" offset="92"/>
    <field name="LastFragment" id="893" type="BooleanFlag" offset="96"/>
    <field name="MassActionRejectReason" id="1376" type="OptionalU8" offset="97"/>
    <field name="MarketSegmentID" id="1300" type="OptionalU8" offset="98"/>
    <field name="MassCancelRequestType" id="6115" type="MassCxlReqTyp" offset="99"/>
    <field name="Side" id="54" type="SideNULL" offset="100"/>
    <field name="OrdType" id="40" type="MassActionOrdTyp" offset="101"/>
    <field name="TimeInForce" id="59" type="MassCancelTIF" offset="102"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="103"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="104"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="105"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="106"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="114" sinceVersion="8"/>
    <field name="CancelText" id="2807" type="OptionalText8" offset="122" sinceVersion="8"/>
    <group name="NoAffectedOrders" id="534" dimensionType="Entries" blockLength="32">
      <field name="OrigCIOrdID" id="41" type="Text20" offset="0"/>
      <field name="AffectedOrderID" id="535" type="uint64" offset="20"/>
      <field name="CxlQuantity" id="84" type="uint32" offset="28"/>
    </group>
  </sbe:message>
  <sbe:message name="ExecutionReportPendingCancel564" id="564" blockLength="219" sinceVersion="6" description="A cancel is waiting its turn.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="TransactTime" id="60" type="uint64" offset="116"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="124"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="132"/>
    <field name="Location" id="9537" type="Text5" offset="140"/>
    <field name="SecurityID" id="48" type="int32" offset="145"/>
    <field name="OrderQty" id="38" type="uint32" offset="149"/>
    <field name="CumQty" id="14" type="uint32" offset="153"/>
    <field name="LeavesQty" id="151" type="OptionalU32" offset="157"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="161"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="165"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="169"/>
    <field name="OrdStatus" id="39" type="AlwaysChar6"/>
    <field name="ExecType" id="150" type="AlwaysChar6"/>
    <field name="OrdType" id="40" type="OrderType" offset="171"/>
    <field name="Side" id="54" type="SideReq" offset="172"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="173"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="174"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="175"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="176"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="177"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="178"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="186"/>
    <field name="ReservationPrice" id="9562" type="OptionalPrice" offset="194" sinceVersion="8"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="202" sinceVersion="8"/>
    <field name="OrigOrderUser" id="9937" type="OptionalText8" offset="203" sinceVersion="8"/>
    <field name="CancelText" id="2807" type="OptionalText8" offset="211" sinceVersion="8"/>
  </sbe:message>
  <sbe:message name="ExecutionReportPendingReplace565" id="565" blockLength="196" sinceVersion="6" description="A change is waiting its turn.">
    <field name="SeqNum" id="9726" type="uint32" offset="0"/>
    <field name="UUID" id="39001" type="uint64" offset="4"/>
    <field name="ExecID" id="17" type="Text40" offset="12"/>
    <field name="SenderID" id="5392" type="Text20" offset="52"/>
    <field name="ClOrdID" id="11" type="Text20" offset="72"/>
    <field name="PartyDetailsListReqID" id="1505" type="uint64" offset="92"/>
    <field name="OrderID" id="37" type="uint64" offset="100"/>
    <field name="Price" id="44" type="Price" offset="108"/>
    <field name="TransactTime" id="60" type="uint64" offset="116"/>
    <field name="SendingTimeEpoch" id="5297" type="uint64" offset="124"/>
    <field name="OrderRequestID" id="2422" type="uint64" offset="132"/>
    <field name="Location" id="9537" type="Text5" offset="140"/>
    <field name="SecurityID" id="48" type="int32" offset="145"/>
    <field name="OrderQty" id="38" type="uint32" offset="149"/>
    <field name="CumQty" id="14" type="uint32" offset="153"/>
    <field name="LeavesQty" id="151" type="uint32" offset="157"/>
    <field name="MinQty" id="110" type="OptionalU32" offset="161"/>
    <field name="DisplayQty" id="1138" type="OptionalU32" offset="165"/>
    <field name="ExpireDate" id="432" type="OptionalU16" offset="169"/>
    <field name="OrdStatus" id="39" type="AlwaysCharE"/>
    <field name="ExecType" id="150" type="AlwaysCharE"/>
    <field name="OrdType" id="40" type="OrderType" offset="171"/>
    <field name="Side" id="54" type="SideReq" offset="172"/>
    <field name="TimeInForce" id="59" type="TimeInForce" offset="173"/>
    <field name="ManualOrderIndicator" id="1028" type="ManualOrdIndReq" offset="174"/>
    <field name="PossRetransFlag" id="9765" type="BooleanFlag" offset="175"/>
    <field name="SplitMsg" id="9553" type="SplitMsg" offset="176"/>
    <field name="LiquidityFlag" id="9373" type="BooleanNULL" offset="177"/>
    <field name="ShortSaleType" id="5409" type="ShortSaleType" offset="178"/>
    <field name="DelayToTime" id="7552" type="OptionalU64" offset="179"/>
    <field name="DiscretionPrice" id="845" type="OptionalPrice" offset="187"/>
    <field name="PriorityIndicator" id="638" type="OptionalU8" offset="195" sinceVersion="8"/>
  </sbe:message>
</sbe:messageSchema>
