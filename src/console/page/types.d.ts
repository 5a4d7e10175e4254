// The parts of the API's answers that the page reads. docs/api.md describes them all.

interface Status {
  emergency: boolean;
  alarms: string[];
  transmitter: Transmitter | null;
  receiver: Receiver | null;
}

interface Transmitter {
  standard: string;
  on_air: boolean;
  break: boolean;
  test: boolean;
  standby: boolean;
  message: string;
  unsaved: boolean;
  file_changed: boolean;
  last_change: string | null;
  delay: Delay | null;
  recording_hours_left: number | null;
  seconds: number;
  carriers: SentCarrier[];
  channels: SentChannel[];
  inputs: { dropouts: number }[];
  outputs: Output[];
}

interface Output {
  name: string;
  signal: string;
  state: string;
  on_air: boolean;
  seconds: number;
  carriers: SentCarrier[];
  delay: Delay | null;
  faults: Record<string, number>;
}

interface SentCarrier {
  index: number;
  frequency_hz: number;
  enabled: boolean;
  on: boolean;
  channels: number[];
}

interface SentChannel {
  number: number;
  name: string;
  mode: string;
  block: number | null;
  input?: string | null;
  same_as?: number | null;
  gain_db: number;
  mute: boolean;
  alc: boolean;
  record: boolean;
  state: string;
  fault: string | null;
  input_peak_dbfs: number | null;
  peak_dbfs: number;
  rms_dbfs: number;
  limiting_db: number;
}

interface Receiver {
  standard: string | null;
  seconds: number;
  locked: boolean;
  message: string;
  carriers: HeardCarrier[];
  channels: HeardChannel[];
  faults: Record<string, number>;
}

interface HeardCarrier {
  index: number;
  frequency_hz: number;
  locked: boolean;
  mer_db: number;
  frames_lost: number;
}

interface HeardChannel {
  number: number;
  name: string;
  mode: string;
  block: number;
  carrier: number;
  peak_dbfs: number;
  bitmap: number[][] | null;
}

interface LogEntry {
  id: number;
  time: string;
  kind: string;
  text: string;
}

interface InputChoice {
  input: string;
  name: string;
  peaks_dbfs: (number | null)[];
}

interface Spectrum {
  start_hz: number;
  step_hz: number;
  levels_dbfs: number[];
}

/** A table of the show file. */
interface Settings {
  [key: string]: string | number | boolean | null | undefined | Settings | Settings[] | number[];
}

/** The colour that goes with a state; layout.css has the colours. */
type Tone = "good" | "quiet" | "notice" | "takeover" | "caution" | "fault";

/** The sum, and each share under a key that ends in `_ms`. */
interface Delay {
  total_ms: number;
}
