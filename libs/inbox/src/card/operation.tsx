import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { mergePatch } from "@handraise/contracts/merge-patch";
import { useMemo } from "react";
import { Diff } from "../edit/diff.tsx";
import { Editor } from "../edit/editor.tsx";
import { isObject } from "../edit/merge-patch.ts";
import { Icon } from "../shell/icon.tsx";
import { useKeys } from "../shell/keys.ts";
import { onDemand } from "../shell/on-demand.tsx";
import { Name } from "../text/order.tsx";
import { exact } from "../text/visible.ts";
import type { PicturesProps } from "../view/pictures.tsx";
import { Arguments, fitsFields } from "./arguments.tsx";
import type { Proposal } from "./proposal.ts";

const Pictures = onDemand<PicturesProps>(
  async () => (await import("../view/pictures.tsx")).Pictures,
  ({ value, failed }) => (failed ? <Arguments value={value} /> : <div aria-busy="true" />),
);

interface Props {
  item: Intervention;
  operation: NonNullable<Intervention["operation"]>;
  proposal: Proposal;
}

export function Operation({ item, operation: { name, arguments: asked }, proposal }: Props) {
  const { draft, setDraft, edit } = proposal;
  const open = isOpen(item);
  const editing = open && item.editable !== false ? draft : undefined;
  const patch = open ? proposal.patch : item.decision?.patch;
  const current = useMemo(() => (patch ? mergePatch(asked, patch) : asked), [asked, patch]);
  const asJson = () => setDraft({ json: JSON.stringify(current, null, 2) });
  const start = () => (fitsFields(current) ? setDraft({ base: current, typed: new Map() }) : asJson());
  const editable = open && item.editable !== false && isObject(asked) && !editing;
  useKeys({ e: editable && start });

  const title = editing ? "Your changes" : open ? "Changed by an earlier approver" : "Changed before approval";
  return (
    <section className="operation" aria-label="Operation" data-covered>
      <div className="bar">
        <h3>
          <Name of={name} />
        </h3>
        {editable && (
          <button type="button" className="small" aria-keyshortcuts="E" onClick={start}>
            <Icon name="pencil" />
            Edit
          </button>
        )}
        {editing && "base" in editing && (
          <button type="button" className="small" disabled={edit?.fault !== undefined} onClick={asJson}>
            Edit as JSON
          </button>
        )}
        {editing && (
          <button type="button" className="small" onClick={() => setDraft(undefined)}>
            Discard
          </button>
        )}
      </div>
      {editing && <Editor draft={editing} onChange={setDraft} />}
      {!editing && (item.view ? <Pictures value={current} view={item.view} /> : <Arguments value={current} />)}
      {editing && edit?.fault && (
        <p className="fault" role="status">
          {exact(edit.fault)}
        </p>
      )}
      {patch && !(editing && edit?.fault) && <Diff title={title} before={asked} after={current} />}
    </section>
  );
}
