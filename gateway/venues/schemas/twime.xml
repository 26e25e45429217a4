<?xml version="1.0" encoding="UTF-8"?>
<!-- MOEX TWIME ASTS. Messages, fields and enums keep MOEX's names, so that its manuals apply.
     tests/twime_layout.rs compares every layout with MOEX's own, and lists where the two differ
     in what may be absent. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="twime" id="22343" version="0" byteOrder="littleEndian">
  <types>
    <type name="OptionalU8" primitiveType="uint8" presence="optional"/>
    <type name="OptionalU64" primitiveType="uint64" presence="optional"/>
    <type name="Timestamp" primitiveType="uint64" presence="optional" description="Nanoseconds since 1970, UTC"/>
    <type name="TimeOfDay" primitiveType="uint64" presence="optional" description="Nanoseconds since midnight"/>

    <!-- A member pads text with NUL and the exchange with spaces. Text that is all padding is absent. -->
    <type name="Text4" primitiveType="char" length="4"/>
    <type name="Text8" primitiveType="char" length="8"/>
    <type name="Text12" primitiveType="char" length="12"/>
    <type name="Text20" primitiveType="char" length="20"/>

    <composite name="OptionalAmount">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="constant">-2</type>
    </composite>
    <composite name="OptionalPrice">
      <type name="mantissa" primitiveType="int64" presence="optional" nullValue="9223372036854775807"/>
      <type name="exponent" primitiveType="int8" presence="constant">-9</type>
    </composite>
    <composite name="messageHeader">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>

    <enum name="BuySellEnum" encodingType="int8">
      <validValue name="Buy">1</validValue>
      <validValue name="Sell">2</validValue>
    </enum>
    <enum name="ExecTypeEnum" encodingType="char">
      <validValue name="New">0</validValue>
      <validValue name="Cancel">4</validValue>
      <validValue name="Replace">5</validValue>
      <validValue name="PCancel">6</validValue>
      <validValue name="Trade">F</validValue>
      <validValue name="PMTrade">L</validValue>
      <validValue name="PMTradeC">H</validValue>
    </enum>
    <enum name="IMMCancelEnum" encodingType="int8">
      <validValue name="Day">0</validValue>
      <validValue name="FoK">4</validValue>
      <validValue name="IoC">3</validValue>
      <validValue name="PO">8</validValue>
    </enum>
    <enum name="LastLiquidityIndEnum" encodingType="int8">
      <validValue name="Add">1</validValue>
      <validValue name="Removed">2</validValue>
    </enum>
    <enum name="LiquidityTypeEnum" encodingType="char">
      <validValue name="Quote">E</validValue>
      <validValue name="Internal">I</validValue>
    </enum>
    <enum name="MMOrderEnum" encodingType="int8">
      <validValue name="MarketMaker">5</validValue>
    </enum>
    <enum name="OrdTypeEnum" encodingType="char">
      <validValue name="Market">1</validValue>
      <validValue name="Limit">2</validValue>
      <validValue name="ClosingPeriod">B</validValue>
    </enum>
    <enum name="OrderActivationTypeEnum" encodingType="char">
      <validValue name="ClosingAuction">C</validValue>
      <validValue name="ActivationTime">T</validValue>
    </enum>
    <enum name="OrderStatusEnum" encodingType="int8">
      <validValue name="New">0</validValue>
      <validValue name="PFilled">1</validValue>
      <validValue name="Filled">2</validValue>
      <validValue name="Canceled">4</validValue>
      <validValue name="PCanceled">6</validValue>
      <validValue name="Suspended">9</validValue>
    </enum>
    <enum name="SessionRejectReasonEnum" encodingType="uint8">
      <validValue name="UserNameInvalid">1</validValue>
      <validValue name="ValueIsIncorrect">5</validValue>
      <validValue name="SystemIsUnavailable">100</validValue>
      <validValue name="ClOrdIdIsNotUnique">101</validValue>
    </enum>
    <enum name="SplitFlagEnum" encodingType="int8">
      <validValue name="Split">0</validValue>
      <validValue name="One">1</validValue>
    </enum>
    <enum name="TerminationCodeEnum" encodingType="uint8">
      <validValue name="Finished">0</validValue>
      <validValue name="UnspecifiedError">1</validValue>
      <validValue name="ReRequestOutOfBounds">2</validValue>
      <validValue name="ReRequestInProgress">3</validValue>
      <validValue name="TooFastClient">4</validValue>
      <validValue name="TooSlowClient">5</validValue>
      <validValue name="MissedHeartbeat">6</validValue>
      <validValue name="InvalidMessage">7</validValue>
      <validValue name="TCPFailure">8</validValue>
      <validValue name="InvalidSequenceNumber">9</validValue>
      <validValue name="ServerShutdown">10</validValue>
      <validValue name="MustChangePassword">11</validValue>
      <validValue name="NeedRelogin">12</validValue>
    </enum>
    <enum name="TradeTypeEnum" encodingType="int8">
      <validValue name="Regular">0</validValue>
      <validValue name="Iceberg">1</validValue>
    </enum>
  </types>

  <sbe:message name="Sequence" id="1" blockLength="16">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="NextSeqNo" id="789" type="OptionalU64" offset="8"/>
  </sbe:message>

  <sbe:message name="RetransmitRequest" id="2" blockLength="20">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="BeginSeqNo" id="7" type="uint64" offset="8"/>
    <field name="Count" id="30003" type="uint32" offset="16"/>
  </sbe:message>

  <sbe:message name="Retransmission" id="3" blockLength="28">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="RequestTimestamp" id="30001" type="Timestamp" offset="8"/>
    <field name="NextSeqNo" id="789" type="uint64" offset="16"/>
    <field name="Count" id="30003" type="uint32" offset="24"/>
  </sbe:message>

  <sbe:message name="Terminate" id="4" blockLength="9">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TerminationCode" id="20210" type="TerminationCodeEnum" offset="8"/>
  </sbe:message>

  <sbe:message name="SessionReject" id="5" blockLength="21">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="ClOrdID" id="11" type="uint64" offset="8"/>
    <field name="RefTagID" id="371" type="uint32" offset="16"/>
    <field name="SessionRejectReason" id="373" type="SessionRejectReasonEnum" offset="20"/>
  </sbe:message>

  <sbe:message name="Establish" id="6" blockLength="30">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="KeepAliveInterval" id="108" type="uint16" offset="8"/>
    <field name="Username" id="553" type="Text12" offset="10"/>
    <field name="Password" id="554" type="Text8" offset="22"/>
  </sbe:message>

  <sbe:message name="EstablishmentAck" id="7" blockLength="34">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="NextSeqNo" id="789" type="uint64" offset="24"/>
    <field name="KeepAliveInterval" id="108" type="uint16" offset="32"/>
  </sbe:message>

  <sbe:message name="EstablishmentReject" id="8" blockLength="26">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="EstablishmentRejectCode" id="30002" type="uint16" offset="24"/>
  </sbe:message>

  <sbe:message name="ChangePassword" id="9" blockLength="24">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="Password" id="554" type="Text8" offset="8"/>
    <field name="NewPassword" id="925" type="Text8" offset="16"/>
  </sbe:message>

  <sbe:message name="ChangePasswordAck" id="10" blockLength="32">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="Password" id="554" type="Text8" offset="24"/>
  </sbe:message>

  <sbe:message name="ChangePasswordReject" id="11" blockLength="26">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="RejReason" id="103" type="uint16" offset="24"/>
  </sbe:message>

  <sbe:message name="BusinessMessageReject" id="12" blockLength="38">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="ClOrdID" id="11" type="uint64" offset="24"/>
    <field name="MsgSeqNum" id="34" type="uint32" offset="32"/>
    <field name="OrdRejReason" id="103" type="uint16" offset="36"/>
  </sbe:message>

  <sbe:message name="NewOrderSingle" id="13" blockLength="135">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="ClOrdID" id="11" type="uint64" offset="8"/>
    <field name="EffectiveTime" id="168" type="TimeOfDay" offset="16"/>
    <field name="Price" id="44" type="OptionalPrice" offset="24"/>
    <field name="OrderQty" id="38" type="OptionalU64" offset="32"/>
    <field name="MaxFloor" id="111" type="OptionalU64" offset="40"/>
    <field name="CashOrderQty" id="152" type="OptionalAmount" offset="48"/>
    <field name="Side" id="54" type="BuySellEnum" offset="56"/>
    <field name="OrdType" id="40" type="OrdTypeEnum" offset="57"/>
    <field name="MaxPriceLevels" id="1090" type="SplitFlagEnum" offset="58"/>
    <field name="TimeInForce" id="59" type="IMMCancelEnum" offset="59"/>
    <field name="OrderRestriction" id="529" type="MMOrderEnum" offset="60" presence="optional"/>
    <field name="TradeThruTime" id="5202" type="OrderActivationTypeEnum" offset="61" presence="optional"/>
    <field name="LiquidityType" id="10526" type="LiquidityTypeEnum" offset="62" presence="optional"/>
    <field name="Account" id="1" type="Text12" offset="63"/>
    <field name="SecondaryClOrdID" id="526" type="Text12" offset="75"/>
    <field name="ClientCode" id="448" type="Text12" offset="87"/>
    <field name="Board" id="20336" type="Text4" offset="99"/>
    <field name="Symbol" id="55" type="Text12" offset="103"/>
    <field name="BrokerRef" id="10600" type="Text20" offset="115"/>
  </sbe:message>

  <sbe:message name="OrderCancelRequest" id="14" blockLength="32">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="ClOrdID" id="11" type="uint64" offset="8"/>
    <field name="OrigClOrdID" id="41" type="OptionalU64" offset="16"/>
    <field name="OrderID" id="37" type="OptionalU64" offset="24"/>
  </sbe:message>

  <sbe:message name="OrderMassCancelRequest" id="15" blockLength="69">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="ClOrdID" id="11" type="uint64" offset="8"/>
    <field name="Side" id="54" type="BuySellEnum" offset="16" presence="optional"/>
    <field name="Account" id="1" type="Text12" offset="17"/>
    <field name="SecondaryClOrdID" id="526" type="Text12" offset="29"/>
    <field name="ClientCode" id="448" type="Text12" offset="41"/>
    <field name="Board" id="20336" type="Text4" offset="53"/>
    <field name="Symbol" id="55" type="Text12" offset="57"/>
  </sbe:message>

  <sbe:message name="OrderReplaceRequest" id="16" blockLength="121">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="ClOrdID" id="11" type="uint64" offset="8"/>
    <field name="OrderID" id="37" type="OptionalU64" offset="16"/>
    <field name="OrigClOrdID" id="41" type="OptionalU64" offset="24"/>
    <field name="Price" id="44" type="OptionalPrice" offset="32"/>
    <field name="OrderQty" id="38" type="OptionalU64" offset="40"/>
    <field name="Side" id="54" type="BuySellEnum" offset="48"/>
    <field name="Account" id="1" type="Text12" offset="49"/>
    <field name="SecondaryClOrdID" id="526" type="Text12" offset="61"/>
    <field name="ClientCode" id="448" type="Text12" offset="73"/>
    <field name="Board" id="20336" type="Text4" offset="85"/>
    <field name="Symbol" id="55" type="Text12" offset="89"/>
    <field name="BrokerRef" id="10600" type="Text20" offset="101"/>
  </sbe:message>

  <sbe:message name="ExecutionReport" id="17" blockLength="240">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="ClOrdID" id="11" type="uint64" offset="24"/>
    <field name="EffectiveTime" id="168" type="TimeOfDay" offset="32"/>
    <field name="OrderID" id="37" type="OptionalU64" offset="40"/>
    <field name="OrigOrderID" id="9945" type="OptionalU64" offset="48"/>
    <field name="MDEntryID" id="278" type="OptionalU64" offset="56"/>
    <field name="OrigClOrdID" id="41" type="OptionalU64" offset="64"/>
    <field name="TrdMatchID" id="880" type="OptionalU64" offset="72"/>
    <field name="Price" id="44" type="OptionalPrice" offset="80"/>
    <field name="OrderQty" id="38" type="OptionalU64" offset="88"/>
    <field name="MaxFloor" id="111" type="OptionalU64" offset="96"/>
    <field name="CashOrderQty" id="152" type="OptionalAmount" offset="104"/>
    <field name="LastPx" id="31" type="OptionalPrice" offset="112"/>
    <field name="LastQty" id="32" type="OptionalU64" offset="120"/>
    <field name="LeavesQty" id="151" type="OptionalU64" offset="128"/>
    <field name="CxlQty" id="84" type="OptionalU64" offset="136"/>
    <field name="PreMatchedCumQty" id="18181" type="OptionalU64" offset="144"/>
    <field name="MsgSeqNum" id="34" type="uint32" offset="152"/>
    <field name="OrdCancelReason" id="9947" type="OptionalU8" offset="156"/>
    <field name="ExecType" id="150" type="ExecTypeEnum" offset="157"/>
    <field name="OrdStatus" id="39" type="OrderStatusEnum" offset="158"/>
    <field name="StipulationValue" id="6636" type="TradeTypeEnum" offset="159" presence="optional"/>
    <field name="Side" id="54" type="BuySellEnum" offset="160"/>
    <field name="OrdType" id="40" type="OrdTypeEnum" offset="161"/>
    <field name="MaxPriceLevels" id="1090" type="SplitFlagEnum" offset="162"/>
    <field name="TimeInForce" id="59" type="IMMCancelEnum" offset="163"/>
    <field name="OrderRestriction" id="529" type="MMOrderEnum" offset="164" presence="optional"/>
    <field name="TradeThruTime" id="5202" type="OrderActivationTypeEnum" offset="165" presence="optional"/>
    <field name="LiquidityType" id="10526" type="LiquidityTypeEnum" offset="166" presence="optional"/>
    <field name="LastLiquidityInd" id="851" type="LastLiquidityIndEnum" offset="167" presence="optional"/>
    <field name="Account" id="1" type="Text12" offset="168"/>
    <field name="SecondaryClOrdID" id="526" type="Text12" offset="180"/>
    <field name="ClientCode" id="448" type="Text12" offset="192"/>
    <field name="Board" id="20336" type="Text4" offset="204"/>
    <field name="Symbol" id="55" type="Text12" offset="208"/>
    <field name="BrokerRef" id="10600" type="Text20" offset="220"/>
  </sbe:message>

  <sbe:message name="OrderMassCancelReport" id="18" blockLength="44">
    <field name="SendingTime" id="52" type="Timestamp" offset="0"/>
    <field name="TimeStamp" id="60" type="Timestamp" offset="8"/>
    <field name="RequestTime" id="5979" type="Timestamp" offset="16"/>
    <field name="ClOrdID" id="11" type="uint64" offset="24"/>
    <field name="TotalAffectedOrders" id="533" type="uint64" offset="32"/>
    <field name="MsgSeqNum" id="34" type="uint32" offset="40"/>
  </sbe:message>
</sbe:messageSchema>
