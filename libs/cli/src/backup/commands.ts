import { type Command, Option } from "commander";
import { dataOption } from "../options.ts";

export function backupCommands(program: Command): void {
  program
    .command("backup")
    .summary("copy all that handraise stores into one file, while it runs")
    .description(
      "Copy all that handraise stores into one file, while it runs. With - as the file it writes to standard " +
        "output, so check the exit code. It needs room for the largest stream in the temporary directory.\n\n" +
        "The file is gzipped JSON Lines, and each line's `is` says what it holds. First comes `handraise-backup` " +
        "(`v`, `startedAt`, `natsVersion`, and `secrets` for `up`). Each `stream` (`config`, `state`) is followed " +
        "by the `chunk`s of its JetStream snapshot (`base64`), and a bucket also by each `change` made meanwhile " +
        "(`seq`, `subject`, `headers`, `base64`). Last comes `end`.",
    )
    .argument("<file>", "a new file, or - for standard output")
    .addOption(dataOption())
    .action(async (file: string, { data }: { data?: string }) => (await import("./files.ts")).backUpTo(file, data));

  program
    .command("restore")
    .summary("restore a backup into an empty NATS at NATS_URL, or into a new data directory")
    .description(
      "Restore a backup into an empty NATS at NATS_URL, or into a new data directory. It never replaces " +
        "anything, and if the file is damaged it removes what it had made. Each stream gets HANDRAISE_REPLICAS " +
        "copies, else 1 on a single server, else as many as in the backup. While it runs, the empty stream " +
        "HANDRAISE_RESTORING exists and services wait.",
    )
    .argument("<file>", "the backup, or - for standard input")
    .addOption(
      new Option("--data <dir>", 'the data directory for "handraise up" (default: .handraise)').env("HANDRAISE_DATA"),
    )
    .option("--start-over", "first remove what a restore that died has left")
    .action(async (file: string, options: { data?: string; startOver?: boolean }) =>
      (await import("./files.ts")).restoreFrom(file, options),
    );
}
