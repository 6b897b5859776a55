export const code = (value: unknown) => (String(value).includes("`") ? `\`\` ${value} \`\`` : `\`${value}\``);

/** Keeps a description's marks as text, except in code. */
export const prose = (text: string) =>
  text.replace(/`[^`]*`|[*<]/g, (found) => (found.length > 1 ? found : `\\${found}`));

export const oneLine = (text: string) => text.replace(/\s*\n\s*/g, " ");

export const table = (head: string[], rows: string[][]) =>
  [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => oneLine(cell).replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");

/** Joins the paragraphs that have any text. */
export const page = (...parts: (string | false | undefined)[]) => `${parts.filter(Boolean).join("\n\n")}\n`;
