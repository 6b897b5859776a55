import { exact } from "../text/visible.ts";

export const Problem = ({ error }: { error: Error | undefined }) =>
  error && (
    <p className="notice warning" role="alert">
      {exact(error.message)}
    </p>
  );
