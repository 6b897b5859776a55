import { exact } from "../text/visible.ts";

export const Problem = ({ error }: { error: Error | string | undefined }) =>
  error && (
    <p className="notice warning" role="alert">
      {exact(typeof error === "string" ? error : error.message)}
    </p>
  );
