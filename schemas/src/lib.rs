//! Every message and key on the omm bus.
//!
//! Within a version a message only gains fields, and readers ignore those they do not know.

mod alarm;
mod browse;
mod bulk;
mod calibration;
mod camera;
mod control;
mod cycle;
mod cycle_set;
pub mod declaration;
mod envelope;
mod file;
mod frames;
mod gauge;
mod health;
mod inspection;
mod job;
mod key;
mod log;
mod misses;
mod plant;
mod run;
mod scanner;
mod sensor;

pub use alarm::*;
pub use browse::*;
pub use bulk::*;
pub use calibration::*;
pub use camera::*;
pub use control::*;
pub use cycle::*;
pub use cycle_set::*;
pub use declaration::{CycleDeclaration, CycleLabels};
pub use envelope::*;
pub use file::*;
pub use frames::*;
pub use gauge::*;
pub use health::*;
pub use inspection::*;
pub use job::*;
pub use key::*;
pub use log::*;
pub use misses::*;
pub use plant::*;
pub use run::*;
pub use scanner::*;
pub use sensor::*;

use serde::{Serialize, de::DeserializeOwned};

/// The body of a message, with the name and version that travel in its envelope.
pub trait Schema: Serialize + DeserializeOwned + Send + Sync + 'static {
    const SCHEMA: &'static str;
    const VERSION: u32;
}

/// A message that a node publishes under `KIND/NAME`.
pub trait Topic: Schema {
    const KIND: Kind;
    const NAME: &'static str;
}

/// A request that a node answers under `cmd/NAME`.
pub trait Command: Schema {
    const NAME: &'static str;
    type Reply: Schema;
}

/// An operation on each schema in turn: see [`for_each_schema`].
pub trait SchemaVisitor {
    /// `usage` is the end of the key with the reply's schema, or `None` for a reply.
    fn visit<T: Schema + schemars::JsonSchema>(&mut self, usage: Option<Usage>);
}

/// Where a schema appears in the key space.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub kind: Kind,
    pub name: &'static str,
    pub reply: Option<&'static str>,
}

macro_rules! catalogue {
    (
        topics { $($topic:ty = $topic_schema:literal $topic_version:literal on $kind:ident $topic_name:literal;)* }
        commands { $($command:ty = $command_schema:literal $command_version:literal on $command_name:literal -> $reply:ty;)* }
        replies { $($answer:ty = $answer_schema:literal $answer_version:literal;)* }
    ) => {
        $(catalogue!(@schema $topic, $topic_schema, $topic_version);
        impl Topic for $topic {
            const KIND: Kind = Kind::$kind;
            const NAME: &'static str = $topic_name;
        })*
        $(catalogue!(@schema $command, $command_schema, $command_version);
        impl Command for $command {
            const NAME: &'static str = $command_name;
            type Reply = $reply;
        })*
        $(catalogue!(@schema $answer, $answer_schema, $answer_version);)*

        /// Calls the visitor once for every schema on the bus.
        pub fn for_each_schema(visitor: &mut impl SchemaVisitor) {
            $(visitor.visit::<$topic>(Some(Usage { kind: Kind::$kind, name: $topic_name, reply: None }));)*
            $(visitor.visit::<$command>(Some(Usage {
                kind: Kind::Cmd,
                name: $command_name,
                reply: Some(<$reply>::SCHEMA),
            }));)*
            $(visitor.visit::<$answer>(None);)*
        }
    };
    (@schema $type:ty, $schema:literal, $version:literal) => {
        impl Schema for $type {
            const SCHEMA: &'static str = $schema;
            const VERSION: u32 = $version;
        }
    };
}

catalogue! {
    topics {
        Heartbeat = "heartbeat" 1 on State "heartbeat";
        Processes = "processes" 1 on State "processes";
        Progress = "progress" 1 on State "progress";
        LivePoint = "live-point" 1 on Data "point";
        CycleEnded = "cycle-ended" 1 on Event "cycle-ended";
        MachineState = "machine-state" 1 on State "machine";
    }
    commands {
        Ping = "ping" 1 on "ping" -> Pong;
        BeginCycle = "begin-cycle" 1 on "begin" -> CycleBegun;
        StepCycle = "step-cycle" 1 on "step" -> Guidance;
        FinishCycle = "finish-cycle" 1 on "finish" -> CycleResults;
        AbortCycle = "abort-cycle" 1 on "abort" -> Done;
        DescribeControl = "describe-control" 1 on "describe" -> ControlInfo;
        SendProgram = "send-program" 1 on "send-program" -> Done;
        ReadWorkOffset = "read-work-offset" 1 on "read-work-offset" -> WorkOffset;
        WriteWorkOffset = "write-work-offset" 1 on "write-work-offset" -> WorkOffset;
        DescribeSensor = "describe-sensor" 1 on "describe" -> SensorInfo;
        ConfigureSensor = "configure-sensor" 1 on "configure" -> SensorInfo;
        Capture = "capture" 1 on "capture" -> Captured;
        OpenRun = "open-run" 1 on "open-run" -> Done;
        AppendRecord = "append-record" 1 on "append-record" -> Done;
        CloseRun = "close-run" 1 on "close-run" -> Done;
        DescribeRun = "describe-run" 1 on "describe-run" -> RunInfo;
        ReadPoints = "read-points" 1 on "read-points" -> PointPage;
        SaveInspection = "save-inspection" 1 on "save-inspection" -> Done;
        PlanInspection = "plan-inspection" 1 on "plan" -> Done;
        InspectRun = "inspect-run" 1 on "inspect" -> Inspected;
        FindCalibration = "find-calibration" 1 on "find-calibration" -> FoundCalibration;
        AttachFile = "attach-file" 1 on "attach-file" -> Done;
        FindFile = "find-file" 1 on "find-file" -> FoundFile;
        NextLegs = "next-legs" 1 on "next-legs" -> Legs;
        ReadTrack = "read-track" 1 on "read-track" -> Track;
        WriteDatum = "write-datum" 1 on "write-datum" -> Datum;
        DescribeScanner = "describe-scanner" 1 on "describe" -> ScannerInfo;
        StartScan = "start-scan" 1 on "start-scan" -> ProfileTime;
        ReadProfiles = "read-profiles" 1 on "read-profiles" -> Profiles;
        StopScan = "stop-scan" 1 on "stop-scan" -> ProfileTime;
        DescribeCamera = "describe-camera" 1 on "describe" -> CameraSheet;
        GrabFrame = "grab-frame" 1 on "grab" -> Frame;
        DescribeGauge = "describe-gauge" 1 on "describe" -> GaugeSheet;
        SetLengthDatum = "set-length-datum" 1 on "set-datum" -> RestLengths;
        ReadAtRest = "read-at-rest" 1 on "read-at-rest" -> RestLengths;
        StartRecording = "start-recording" 1 on "start-recording" -> Done;
        ReadRecording = "read-recording" 1 on "read-recording" -> RecordingPage;
        ReadRecords = "read-records" 1 on "read-records" -> RecordPage;
        DescribePlant = "describe-plant" 1 on "describe" -> PlantInfo;
        SendRunPart = "send-run-part" 1 on "send-run-part" -> Done;
        CommitRun = "commit-run" 1 on "commit-run" -> PlantInfo;
        ListRuns = "list-runs" 1 on "list-runs" -> RunList;
        ReadFile = "read-file" 1 on "read-file" -> FilePart;
        AppendLog = "append-log" 1 on "append-log" -> Done;
        ReadLog = "read-log" 1 on "read-log" -> LogPage;
    }
    replies {
        Done = "done" 1;
        Fault = "fault" 1;
        Pong = "pong" 1;
        CycleBegun = "cycle-begun" 1;
        Guidance = "guidance" 1;
        CycleResults = "cycle-results" 1;
        ControlInfo = "control-info" 1;
        WorkOffset = "work-offset" 1;
        SensorInfo = "sensor-info" 1;
        Captured = "captured" 1;
        RunInfo = "run-info" 1;
        PointPage = "point-page" 1;
        Inspected = "inspected" 1;
        FoundCalibration = "found-calibration" 1;
        FoundFile = "found-file" 1;
        Legs = "legs" 1;
        Track = "track" 1;
        Datum = "datum" 1;
        ScannerInfo = "scanner-info" 1;
        ProfileTime = "profile-time" 1;
        Profiles = "profiles" 1;
        CameraSheet = "camera-sheet" 1;
        Frame = "frame" 1;
        GaugeSheet = "gauge-sheet" 1;
        RestLengths = "rest-lengths" 1;
        RecordingPage = "recording-page" 1;
        RecordPage = "record-page" 1;
        PlantInfo = "plant-info" 1;
        RunList = "run-list" 1;
        FilePart = "file-part" 1;
        LogPage = "log-page" 1;
    }
}
