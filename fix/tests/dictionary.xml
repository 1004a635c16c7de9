<fix major="4" minor="4">
  <header>
    <field name="BeginString" required="Y"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="SenderCompID" required="N"/>
  </header>
  <trailer>
    <field name="CheckSum" required="Y"/>
  </trailer>
  <messages>
    <message name="Heartbeat" msgtype="0"/>
    <message name="Order" msgtype="D">
      <field name="ClOrdID" required="Y"/>
      <component name="Instrument" required="Y"/>
      <component name="Pricing" required="N"/>
      <field name="Side" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="Account" required="N"/>
      <component name="Parties" required="N"/>
    </message>
  </messages>
  <components>
    <component name="Instrument">
      <field name="Symbol" required="Y"/>
    </component>
    <component name="Pricing">
      <field name="Price" required="Y"/>
    </component>
    <component name="Party">
      <field name="PartyID" required="Y"/>
      <field name="PartyRole" required="Y"/>
    </component>
    <component name="Parties">
      <group name="NoPartyIDs" required="N">
        <component name="Party" required="Y"/>
        <field name="Account" required="N"/>
        <group name="NoPartySubIDs" required="N">
          <field name="PartySubID" required="N"/>
        </group>
      </group>
    </component>
  </components>
  <fields>
    <field number="1" name="Account" type="STRING"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="LENGTH"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="18" name="ExecInst" type="MULTIPLEVALUESTRING">
      <value enum="1"/>
      <value enum="G"/>
    </field>
    <field number="35" name="MsgType" type="STRING"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1"/>
      <value enum="2"/>
    </field>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="448" name="PartyID" type="STRING"/>
    <field number="452" name="PartyRole" type="INT" allowOtherValues="true">
      <value enum="1"/>
    </field>
    <field number="453" name="NoPartyIDs" type="NUMINGROUP"/>
    <field number="523" name="PartySubID" type="STRING"/>
    <field number="802" name="NoPartySubIDs" type="NUMINGROUP"/>
  </fields>
</fix>
