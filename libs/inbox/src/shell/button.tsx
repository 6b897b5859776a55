import type { ComponentProps } from "react";

/** Keeps the focus while it is not ready. The second half of a double click lands on whatever came next, and is dropped. */
export function Button({
  ready = true,
  onPress,
  ...rest
}: { ready?: boolean; onPress(): void } & ComponentProps<"button">) {
  return (
    <button
      type="button"
      className="button"
      {...rest}
      aria-disabled={!ready}
      onClick={({ detail }) => ready && detail < 2 && onPress()}
      onKeyDown={(event) => event.repeat && event.key === "Enter" && event.preventDefault()}
    />
  );
}
