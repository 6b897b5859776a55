import { type ComponentType, useEffect, useState } from "react";

/** A component whose code is fetched when it is first shown. From then on it is drawn at once. `Frame` stands in until then. */
export function onDemand<Props extends object>(
  load: () => Promise<ComponentType<Props>>,
  Frame: "div" | "main" | ComponentType<Props & { failed: boolean }> = "div",
): ComponentType<Props> {
  let Loaded: ComponentType<Props> | undefined;
  return function OnDemand(props: Props) {
    const [state, setState] = useState<"loaded" | "failed">();
    useEffect(() => {
      load().then(
        (component) => {
          Loaded = component;
          setState("loaded");
        },
        () => setState("failed"),
      );
    }, []);
    if (Loaded) return <Loaded {...props} />;
    if (typeof Frame !== "string") return <Frame {...props} failed={state === "failed"} />;
    if (state !== "failed") return <Frame aria-busy="true" />;
    // A browser remembers a failed import, and after an upgrade the old pieces are gone. Only a reload helps.
    return (
      <Frame>
        <p className="notice warning" role="alert">
          This part of the page could not be loaded.{" "}
          <button type="button" className="button" onClick={() => location.reload()}>
            Reload
          </button>
        </p>
      </Frame>
    );
  };
}
