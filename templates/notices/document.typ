// Lays out a document that `workbench.notices.formats.pdf` hands over as JSON. Strings are never evaluated.
#let doc = json(bytes(sys.inputs.document))

#let navy = rgb("#17375e")
#let grey = rgb("#525c6b")
#let red = rgb("#a32020")
#let side = 20mm
#let room = (if doc.landscape { 297mm } else { 210mm }) - 2 * side
#let reference = (doc.category + " " + doc.number).trim()

#let rich(content) = if type(content) == str { content } else {
  for span in content {
    if span.mark == "inserted" { underline(offset: 1.6pt, evade: false, span.text) }
    else if span.mark == "deleted" { strike(span.text) }
    else { span.text }
  }
}

#set document(title: reference + ": " + doc.title, author: doc.venue)
#set text(font: ("Libertinus Serif", "New Computer Modern Math"), size: 10.5pt, lang: doc.language,
  number-type: "lining", number-width: "tabular", ligatures: false)
#set par(spacing: 0.9em, leading: 0.55em)
#set page(
  paper: "a4",
  flipped: doc.landscape,
  margin: (x: side, top: 22mm, bottom: 22mm),
  header: context if counter(page).get().first() > 1 {
    set text(8.5pt, fill: grey)
    grid(columns: (1fr, auto), inset: (bottom: 4pt), stroke: (bottom: 0.4pt + grey),
      doc.short_title, reference)
  },
  footer: context {
    set text(8.5pt, fill: grey)
    let numbered = doc.page.replace("{page}", str(counter(page).get().first()))
      .replace("{pages}", str(counter(page).final().first()))
    grid(columns: (1fr, auto, 1fr), align: (left, center, right), column-gutter: 4mm,
      doc.venue, text(fill: red, weight: "bold", doc.draft), numbered)
  },
  background: if doc.watermark != "" { rotate(-40deg, text(96pt, fill: rgb("#f6e6e6"), weight: "bold", doc.watermark)) },
)
#show heading.where(level: 1): set text(12pt, fill: navy)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.7em)
#show heading.where(level: 2): set text(10.5pt)
#show heading.where(level: 2): set block(above: 1.2em, below: 0.6em)

// A word longer than any column may break anywhere, rather than run off the page.
#show regex("\\S{40,}"): word => word.text.clusters().join(sym.zws)

#let padding = 3.5pt

// Each column gets its longest word; what is left goes to the columns that would otherwise wrap.
// A table that cannot fit so is set smaller.
#let fit(columns, size) = {
  let widest(texts, ..style) = calc.max(0pt, ..texts.map(t => measure(text(size, ..style, t)).width))
  let least = columns.map(c => 2 * padding + 1pt + calc.min(room / 3,
    calc.max(widest(c.longest_words), widest(c.title.split(" "), weight: "bold"))))
  if least.sum() > room and size > 6pt { return fit(columns, size - 0.5pt) }
  let full = columns.zip(least).map(((c, w)) => calc.max(w, widest(c.longest_texts) + 2 * padding + 1pt))
  if full.sum() <= room { return (size, full.map(w => w + (room - full.sum()) / full.len())) }
  if least.sum() >= room { return (size, least.map(w => w * (room / least.sum()))) }
  let wants = full.zip(least).map(((f, w)) => calc.sqrt((f - w).pt()))
  (size, least.zip(wants).map(((w, want)) => w + (room - least.sum()) * want / wants.sum()))
}

#let figures(part) = context {
  let (size, widths) = fit(part.columns, 9pt)
  set text(size)
  set par(leading: 0.45em)
  set table.cell(breakable: false)
  table(
    columns: widths,
    align: part.columns.map(c => if c.right { right } else { left }),
    inset: (x: padding, y: 3.4pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + navy } else { 0.3pt + rgb("#cfd5de") }),
    fill: (_, y) => if y == 0 { rgb("#e9eef5") },
    table.header(..part.columns.map(c => table.cell(align(bottom, strong(c.title))))),
    ..part.rows.map(row => row.map(rich)).flatten(),
  )
}

#grid(
  columns: (1fr, auto), align: (left, right),
  inset: (bottom: 8pt), stroke: (bottom: 1.2pt + navy),
  { text(19pt, fill: navy, weight: "bold", doc.venue); linebreak(); text(9pt, fill: grey, doc.letterhead.join(linebreak())) },
  { text(19pt, fill: navy, doc.category); linebreak(); if doc.number != "" { strong(doc.number); linebreak() }; doc.day },
)
#v(4mm)
#block(below: 0.8em, text(15pt, weight: "bold", doc.title))
#if doc.subtitle != "" { block(below: 1.3em, text(11.5pt, fill: grey, doc.subtitle)) }

#for part in doc.blocks {
  if part.kind == "heading" {
    heading(level: part.level, rich(part.text))
  } else if part.kind == "paragraph" {
    if part.style == "alert" {
      block(width: 100%, inset: 7pt, fill: rgb("#fdf5e6"), stroke: (left: 2pt + rgb("#b26a00")), rich(part.text))
    } else if part.style == "note" {
      par(text(9pt, fill: grey, rich(part.text)))
    } else { par(rich(part.text)) }
  } else if part.kind == "facts" {
    block(above: 1.1em, below: 1.1em, grid(columns: (46mm, 1fr), column-gutter: 3mm, row-gutter: 0.6em,
      ..part.rows.map(((label, value)) => (text(fill: grey, label), rich(value))).flatten()))
  } else if part.kind == "table" {
    figures(part)
  } else {
    block(breakable: false, above: 2.2em, {
      part.lines.join(linebreak())
      if part.names.len() > 0 {
        v(7mm)
        grid(columns: (48mm,) * 3, column-gutter: 10mm, row-gutter: 9mm,
          ..part.names.map(name => block(width: 100%, inset: (top: 4pt), stroke: (top: 0.4pt + grey), name)))
      }
    })
  }
}
