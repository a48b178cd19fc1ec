{#- The Word file's styles. Sizes of type are in half points, and other lengths in twentieths. -#}
{% set ink, soft, line, wash, navy = "1F2933", "52606D", "D9DEE3", "EEF4F9", "12436D" %}
{% macro style(name, size=0, colour="", bold=false, base="Normal", next="", own=false) %}
<w:style w:type="paragraph" {% if own %}w:customStyle="1" {% endif %}w:styleId="{{ name|title|replace(' ', '') }}">
  <w:name w:val="{{ name }}"/><w:basedOn w:val="{{ base }}"/>{% if next %}<w:next w:val="{{ next }}"/>{% endif %}<w:qFormat/>
  <w:pPr>{{ caller() }}</w:pPr>
  <w:rPr>{% if bold %}<w:b/>{% endif %}{% if colour %}<w:color w:val="{{ colour }}"/>{% endif %}{% if size %}<w:sz w:val="{{ size }}"/>{% endif %}</w:rPr>
</w:style>
{% endmacro %}
{% macro border(side, eighths, colour, space=0) %}<w:{{ side }} w:val="single" w:sz="{{ eighths }}" w:space="{{ space }}" w:color="{{ colour }}"/>{% endmacro %}
{% macro margins(above, left, right) %}<w:tblCellMar><w:top w:w="{{ above }}" w:type="dxa"/><w:left w:w="{{ left }}" w:type="dxa"/><w:bottom w:w="{{ above }}" w:type="dxa"/><w:right w:w="{{ right }}" w:type="dxa"/></w:tblCellMar>{% endmacro %}
<w:styles xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
<w:docDefaults>
  <w:rPrDefault><w:rPr><w:rFonts w:ascii="Arial" w:hAnsi="Arial" w:cs="Arial"/><w:sz w:val="19"/><w:szCs w:val="19"/><w:lang w:val="{{ language }}"/></w:rPr></w:rPrDefault>
  <w:pPrDefault><w:pPr><w:widowControl/></w:pPr></w:pPrDefault>
</w:docDefaults>
<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/><w:rPr><w:color w:val="{{ ink }}"/></w:rPr></w:style>
<w:style w:type="character" w:styleId="Strong"><w:name w:val="Strong"/><w:qFormat/><w:rPr><w:b/></w:rPr></w:style>
{% call style("Body Text") %}<w:spacing w:after="100" w:line="264" w:lineRule="auto"/>{% endcall %}
{% call style("Logo", own=true) %}<w:spacing w:after="120"/>{% endcall %}
{% call style("Title", 38, navy, true, next="Subtitle") %}<w:keepNext/><w:spacing w:after="60"/>{% endcall %}
{% call style("Subtitle", 21, soft, next="BodyText") %}<w:pBdr>{{ border("bottom", 18, navy, 6) }}</w:pBdr><w:spacing w:after="160"/>{% endcall %}
{% call style("heading 1", 26, navy, true, next="BodyText") %}<w:keepNext/><w:keepLines/><w:pBdr>{{ border("bottom", 4, line, 2) }}</w:pBdr><w:spacing w:before="220" w:after="110"/><w:outlineLvl w:val="0"/>{% endcall %}
{% for level in (2, 3) %}
{% call style("heading " ~ level, 25 - 2 * level, navy, true, next="BodyText") %}<w:keepNext/><w:keepLines/><w:spacing w:before="140" w:after="70"/><w:outlineLvl w:val="{{ level - 1 }}"/>{% endcall %}
{% endfor %}
{% call style("List Bullet", base="BodyText") %}<w:keepLines/><w:numPr><w:numId w:val="1"/></w:numPr><w:spacing w:after="60"/><w:ind w:left="360" w:hanging="200"/>{% endcall %}
{% call style("List Bullet Boxed", base="ListBullet", own=true) %}<w:pBdr>{{ border("top", 4, wash, 4) }}{{ border("left", 24, navy, 6) }}{{ border("bottom", 4, wash, 4) }}{{ border("right", 4, wash, 5) }}</w:pBdr><w:shd w:val="clear" w:color="auto" w:fill="{{ wash }}"/><w:ind w:left="360" w:right="110" w:hanging="200"/>{% endcall %}
{% call style("Note", 16, soft, base="BodyText", own=true) %}<w:spacing w:after="80" w:line="250" w:lineRule="auto"/>{% endcall %}
{% call style("Figure", next="Caption", own=true) %}<w:keepLines/><w:spacing w:after="40"/>{% endcall %}
{% call style("caption", 16, soft, next="BodyText") %}<w:keepLines/><w:spacing w:after="120"/>{% endcall %}
{% call style("footer", 16, soft) %}<w:tabs><w:tab w:val="right" w:pos="9864"/></w:tabs>{% endcall %}
{% call style("Table Text", 16, own=true) %}{% endcall %}
{% call style("Table Heading", 16, navy, true, "TableText", own=true) %}<w:keepNext/>{% endcall %}
{% call style("After Table", 8, own=true) %}{% endcall %}
<w:style w:type="table" w:default="1" w:styleId="TableNormal"><w:name w:val="Normal Table"/><w:tblPr>{{ margins(0, 108, 108) }}</w:tblPr></w:style>
<w:style w:type="table" w:customStyle="1" w:styleId="SidebySide"><w:name w:val="Side by Side"/><w:basedOn w:val="TableNormal"/><w:tblPr>{{ margins(0, 0, 170) }}</w:tblPr></w:style>
<w:style w:type="table" w:customStyle="1" w:styleId="BulletinTable">
  <w:name w:val="Bulletin Table"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr><w:tblBorders>{{ border("bottom", 4, line) }}{{ border("insideH", 4, line) }}</w:tblBorders>{{ margins(45, 70, 70) }}</w:tblPr>
  <w:tblStylePr w:type="firstRow"><w:tcPr><w:tcBorders>{{ border("bottom", 10, navy) }}</w:tcBorders><w:shd w:val="clear" w:color="auto" w:fill="{{ wash }}"/><w:vAlign w:val="bottom"/></w:tcPr></w:tblStylePr>
</w:style>
</w:styles>
