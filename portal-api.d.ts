// The service's answers, as far as the portal reads them. Names and fields follow schemas/openapi.json.

declare namespace Api {
  /** What `ask` gives for each path. */
  interface ByPath {
    "v1/channels": Answer;
    "v1/explain": ExplanationWithZones;
    "v1/grid": GridInfo;
    "v1/microphones": MicrophoneAnswer;
    "v1/path": PathProfile;
    "v1/places": PlacesFound;
    "v1/plan": PlanWithZones;
    "v1/registrations/mine": OwnRegistrations;
    "v1/schedule": SchedulePreview;
    "v1/status": PipelineStatus;
    view: MapView;
  }

  type Path = keyof ByPath | `v1/registrations${string}`;
  type AnswerTo<P extends Path> = P extends keyof ByPath
    ? ByPath[P]
    : P extends `${string}/check`
      ? RegistrationCheck
      : OwnRegistration;

  interface Answer {
    device: string;
    at: string;
    channels: number[];
    schedule: Period[];
    generation: string;
    rules: string;
    warnings: string[];
    lat: number;
    lon: number;
  }

  interface Cause {
    who: string;
    kind: string;
    paragraph: string;
    relation: string | null;
    inside_km: number | null;
    doubt?: string | null;
    correction?: string | null;
  }

  interface ChannelBlock {
    channels: number[];
    low_mhz: number;
    high_mhz: number;
    max_eirp_dbm: number;
    grade: Grade;
    has_closures: boolean;
  }

  interface ChannelSignal {
    channel: number;
    tv_signal_dbm: number;
    grade: Grade;
    stations: StationSignal[];
  }

  interface Clash {
    who: string;
    channels: number[];
    overlaps: EventsToCome | null;
  }

  interface ClosedChannel {
    channel: number;
    causes: Cause[];
  }

  interface CommonChannel {
    channel: number;
    low_mhz: number;
    high_mhz: number;
    max_eirp_dbm: number;
    tv_signal_dbm: number;
    grade: Grade;
    noisiest_site: string;
    has_closures: boolean;
  }

  interface CustomerLink {
    customer: string;
    tower: string;
    customer_site: number;
    tower_site: number;
    reached: boolean;
    distance_km: number;
    azimuth_deg: number;
    channel: number | null;
    fallback: number | null;
    loss_db: number | null;
    margin_db: number | null;
    rate_mbps: number;
    down: LinkDirection | null;
    up: LinkDirection | null;
    fallback_down: LinkDirection | null;
    fallback_up: LinkDirection | null;
    note: string | null;
  }

  type LinkDirection = { eirp_dbm: number; level_dbm: number };

  interface EventsToCome {
    count: number;
    first: string;
    last: string;
  }

  interface ExplanationWithZones {
    lat: number;
    lon: number;
    device: string;
    at: string;
    rules: string;
    channels: number[];
    closed: ClosedChannel[];
    height_m?: number | null;
    eirp_dbm?: number | null;
    max_eirp_dbm?: Record<string, number> | null;
    stations_to_notify?: string[] | null;
    warnings?: string[];
    credits?: string[];
    device_channels: number[];
    zones: { features: Zone[] };
  }

  interface Fault {
    code: string;
    message: string;
    fields?: (string | null)[];
    explanations?: string[];
  }

  interface Fitness {
    fit: boolean;
    trial: boolean;
    objections: Objection[];
  }

  interface Freshness {
    title: string;
    as_of: string | null;
    records: number;
    failing: boolean;
    overdue: boolean;
  }

  type Grade = "clean" | "fair" | "noisy" | "poor";

  interface GridInfo {
    generation: string;
    revision: string;
    rules: string;
    records_in_words: string;
    radios: Fitness;
    created: string;
    start: string;
    hour_count: number;
    now: string;
    device_classes: Record<string, number>;
    default_device: string;
    channels: Record<string, number[]>;
    bbox: number[];
    colours: { count: string[]; channel: string[] };
    warnings: string[];
    credits: string[];
    class_names: Record<string, string>;
    operator_name: string | null;
    operator_contact: string | null;
    venues_may_book: boolean;
    map_tiles: string | null;
    map_credit: string | null;
  }

  interface LackedChannel {
    channel: number;
    sites: string[];
    everywhere: boolean;
    causes: Cause[];
  }

  interface LimitingSite {
    name: string;
    costs: number[];
    lacks: number[];
    remedies: Remedy[];
  }

  interface MicrophoneAnswer {
    lat: number;
    lon: number;
    at: string;
    time_zone: string | null;
    rules: string;
    reading: string;
    channels: number[];
    reserved: number[];
    spectrum: MicrophoneChannel[];
    licensed: boolean;
    bands: { low_mhz: number; high_mhz: number; max_mw: number; measured: string }[];
    fit: { words: string } | null;
    indoor_exception: string | null;
    warnings: string[];
    credits?: string[];
  }

  interface MicrophoneChannel {
    channel: number;
    tv_signal_dbm: number;
    grade: Grade;
    stations: StationSignal[];
    low_mhz: number;
    high_mhz: number;
    status: MicrophoneStatus;
    reserved: boolean;
    reasons: string[];
    bookings: NearbyBooking[];
    caution?: string | null;
  }

  type MicrophoneStatus = "no_booking_needed" | "worth_booking" | "booked" | "taken";

  interface NearbyBooking {
    who: string;
    kind: string;
    start: string | null;
    end: string | null;
    when: string;
  }

  interface Objection {
    reason: string;
  }

  interface OwnRegistration {
    id: string;
    kind: RegistrationKind;
    state: "in force" | "expired" | "withdrawn" | "removed";
    changed: string;
    expires: string | null;
    organisation: string;
    call_sign: string;
    venue: string;
    channels: number[];
    places: Position[][];
    schedules: Schedule[];
    flags: string[];
    version: number;
    forms: ({ schedule?: string[] } & Record<string, unknown>)[];
    plain_schedule: PlainSchedule | null;
    next_events: string[];
    schedule_in_words: string[];
    time_zone: string | null;
  }

  interface OwnRegistrations {
    registrations: OwnRegistration[];
  }

  interface PathProfile {
    clearance: string;
    distance_km: number[];
    ground_m: number[];
    sight_m: number[];
    fresnel_m: number[];
  }

  interface Period {
    start: string;
    end: string;
    channels: number[];
  }

  interface PipelineStatus {
    read_at: string;
    needs_attention: string[];
    registrations: number;
    sources: Freshness[];
    peers: Freshness[];
    unprotected: UnprotectedParty[];
    warnings: string[];
  }

  interface PlaceFound {
    lat: number;
    lon: number;
    name: string | null;
    search_text: string | null;
    time_zone: string | null;
  }

  interface PlacesFound {
    places: PlaceFound[];
  }

  interface PlainSchedule {
    start: string;
    end: string;
    weekdays: string[];
    last_day: string;
  }

  interface PlanWithZones {
    at: string;
    rules: string;
    reading?: string[];
    unclear_columns?: string[];
    sites: PlannedSite[];
    common: number[];
    common_channels: CommonChannel[];
    blocks: ChannelBlock[];
    limiting_site: LimitingSite | null;
    lacked: LackedChannel[];
    reach: string;
    towers: PlannedTower[];
    links: CustomerLink[];
    notices: string[];
    warnings: string[];
    credits?: string[];
    zones: { features: Zone[] };
  }

  interface PlannedChannel {
    channel: number;
    tv_signal_dbm: number;
    grade: Grade;
    stations: StationSignal[];
    max_eirp_dbm: number;
  }

  interface PlannedSite {
    name: string;
    role?: "tower" | "customer" | null;
    lat?: number | null;
    lon?: number | null;
    height_m?: number | null;
    eirp_dbm?: number | null;
    time_zone?: string | null;
    channels?: PlannedChannel[];
    at_lower_power?: PlannedChannel[];
    closures?: ScheduledClosure[];
    stations_to_notify?: string[] | null;
    note?: string | null;
    error?: string | null;
    columns?: Record<string, string>;
  }

  interface PlannedTower {
    name: string;
    channel: number | null;
    eirp_dbm: number | null;
    fallback: number | null;
    fallback_eirp_dbm: number | null;
    customers_reached: number;
    reached_by_no_other: number;
    note: string | null;
  }

  type Position = { lat: number; lon: number };

  interface RegistrationCheck {
    id: string | null;
    unchanged: boolean;
    organisation: string;
    call_sign: string;
    venue: string;
    channels: number[];
    places: Position[][];
    schedule_in_words: string[];
    events: EventsToCome | null;
    flags: string[];
    clashes: Clash[];
  }

  type RegistrationKind =
    "mvpd" | "receive_site" | "temporary_link" | "microphone" | "venue" | "fixed_device" | "unreadable";

  interface Remedy {
    height_m: number;
    eirp_dbm: number;
    wins: number[];
  }

  interface Schedule {
    start: string;
    duration_s: number;
    rrule?: string | null;
    timezone?: string;
  }

  interface SchedulePreview {
    next_events: string[];
    passed_over?: string[];
  }

  interface ScheduledClosure {
    start: string;
    end: string;
    continues: boolean;
    channels: number[];
    who: string[];
  }

  interface StationSignal {
    call_sign: string;
    distance_km: number;
  }

  interface UnprotectedParty {
    who: string;
    why: string;
  }

  // The schema does not describe the rest.

  interface MapLabel extends Position {
    name: string;
    is_zip_code: boolean;
  }

  interface MapView {
    labels: MapLabel[];
    fewest: number | null;
    most?: number | null;
    colours?: string[];
  }

  type Zone = GeoJSON.Feature<GeoJSON.Geometry, Omit<Cause, "inside_km"> & { channels: number[] }>;
}
