// biome-ignore-all lint/suspicious/noArrayIndexKey: a part is known by its place

import type { View } from "@handraise/contracts";
import { memo, useMemo } from "react";
import { Fields, MAX_FIELDS } from "../card/arguments.tsx";
import { Formatted } from "../card/formatted.tsx";
import { Verbatim } from "../text/order.tsx";
import { exact } from "../text/visible.ts";
import { diffPicture, patchPicture } from "./changes.ts";
import { layoutOf, type Pictured } from "./layout.ts";
import { Lines } from "./lines.tsx";
import { codePicture, type Picture } from "./rows.ts";
import { shellPicture } from "./shell.ts";

/** Of all the pictures of a card together: above the first they are drawn in blocks, above the second not parsed. */
const DRAWN_AT_ONCE_CHARS = 4000;
const PARSED_CHARS = 32 * 1024;

interface Load {
  chars: number;
  pictures: number;
}

function pictureFor({ view, texts: [text = "", after = ""] }: Pictured, { chars, pictures }: Load): Picture {
  if (view.kind === "diff") return diffPicture(text, after, 1 / pictures);
  if (view.kind === "shell") return shellPicture(text, chars <= PARSED_CHARS);
  return view.kind === "patch" ? patchPicture(text) : codePicture(text);
}

function Figure({ part, load }: { part: Pictured; load: Load }) {
  const picture = useMemo(() => pictureFor(part, load), [part, load]);
  const [name = "", other] = part.names.map(exact);
  const [text = ""] = part.texts;
  const lines = <Lines picture={picture} large={load.chars > DRAWN_AT_ONCE_CHARS} />;
  const isProse = part.view.kind === "markdown" && text.trim() !== "" && load.chars <= PARSED_CHARS;
  return (
    <figure className="picture">
      <figcaption>
        {other === undefined ? (
          <Verbatim text={name} />
        ) : (
          <>
            <span className="removed">
              − <Verbatim text={name} />
            </span>{" "}
            <span className="added">
              + <Verbatim text={other} />
            </span>
          </>
        )}
      </figcaption>
      {isProse ? <Formatted text={exact(text)} written={lines} isArgument /> : lines}
    </figure>
  );
}

export interface PicturesProps {
  value: unknown;
  view: View | View[];
}

/** An operation's arguments, with those that its views point at drawn as pictures. */
export const Pictures = memo(function Pictures({ value, view }: PicturesProps) {
  const { parts, load, fields } = useMemo(() => {
    const parts = layoutOf(value, [view].flat());
    const pictured = parts.filter((part) => "view" in part);
    const chars = pictured.flatMap(({ texts }) => texts).reduce((sum, { length }) => sum + length, 0);
    const fields = parts.reduce((sum, part) => sum + ("fields" in part ? part.fields.length : 0), 0);
    return { parts, fields, load: { chars, pictures: pictured.length } };
  }, [value, view]);

  return parts.map((part, at) =>
    "view" in part ? (
      <Figure key={at} {...{ part, load }} />
    ) : (
      <Fields key={at} fields={part.fields} asOneBlock={fields > MAX_FIELDS} />
    ),
  );
});
