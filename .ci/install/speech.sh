#!/usr/bin/env bash
# Puts the speech server's venv and its models into handraise's cache. Fails if the tests with sound would be skipped.
set -euo pipefail
cd "$(dirname "$0")/../.."
node --import tsx --input-type=module --eval '
  import { findSpeech, HOW_TO_GET_SPEECH } from "./test/sound/speech.ts";
  if (!(await findSpeech())) throw new Error(HOW_TO_GET_SPEECH);
'
