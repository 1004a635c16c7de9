//! The cluster's stream and its object store, on NATS JetStream.

use std::{fmt::Display, time::Duration};

use async_nats::{
    Client, ConnectOptions, Subject, Subscriber,
    connection::State,
    jetstream::{
        self, Context, ErrorCode,
        consumer::{AckPolicy, DeliverPolicy, pull},
        context::GetStreamErrorKind,
        message::PublishMessage,
        object_store::{self, ObjectStore},
        stream::{self, DiscardPolicy, RetentionPolicy, StorageType, Stream},
    },
};
use futures_util::{FutureExt, future::BoxFuture};
use tokio::time::{Instant, timeout, timeout_at};
use varco_config::{Cluster, NatsLogin};

use super::{
    error::{ClusterError, failed},
    protocol::{Frame, Kind},
};

/// Short, for requests that are retried. A server that is electing a leader does not answer at all.
const REQUEST_TIMEOUT: Duration = Duration::from_millis(500);
/// Three go unanswered before another server is tried, which must fit well inside a lease.
const PING_INTERVAL: Duration = Duration::from_millis(250);
const RECONNECT_DELAY: Duration = Duration::from_millis(50);
/// What a standby may have asked for and not yet read.
const READ_AHEAD_MESSAGES: usize = 4096;
const READ_AHEAD_BYTES: usize = 8 << 20;
/// Room in a message for its headers and its frame.
const OVERHEAD_BYTES: usize = 1024;
const MAX_BODY_BYTES: usize = 256 << 10;

#[derive(Clone)]
pub(super) struct ClusterStream {
    client: Client,
    jetstream: Context,
    stream: Stream<()>,
    name: String,
    replicas: usize,
    journal_subject: Subject,
    /// Apart from the rest, so that the latest snapshot can be fetched by its subject.
    snapshot_subject: Subject,
    /// Not stored in the stream.
    standby_subject: Subject,
}

/// The numbers of the stream's first and last messages.
#[derive(Clone, Copy)]
pub(super) struct SequenceRange {
    pub(super) first: u64,
    pub(super) last: u64,
}

impl ClusterStream {
    pub(super) async fn connect(cluster: &Cluster, node: &str) -> Result<Self, ClusterError> {
        let options = match &cluster.login {
            Some(NatsLogin::Token(token)) => ConnectOptions::with_token(token.reveal().into()),
            Some(NatsLogin::User(user, password)) => {
                ConnectOptions::with_user_and_password(user.clone(), password.reveal().into())
            }
            Some(NatsLogin::Credentials(text)) => ConnectOptions::with_credentials(text.reveal())
                .map_err(failed("use the credentials"))?,
            _ => ConnectOptions::new(),
        };
        let mut options = (options.name(format_args!("varco {node}")))
            .ping_interval(PING_INTERVAL)
            .connection_timeout(REQUEST_TIMEOUT)
            .reconnect_delay_callback(|attempts| RECONNECT_DELAY * attempts.min(5) as u32)
            .ignore_discovered_servers();
        if let Some(tls) = &cluster.tls {
            options = options.require_tls(true).tls_client_config((*tls.config).clone());
            if let Some(name) = &tls.server_name {
                options = options.tls_server_name(name.to_str());
            }
        }
        let client = options.connect(&cluster.nats[..]).await.map_err(failed("connect to NATS"))?;
        let jetstream = jetstream::new(client.clone());
        let name = format!("varco-{}", cluster.name);
        let stream =
            jetstream.get_stream_no_info(&name).await.map_err(failed("name the stream"))?;
        let subject = |leaf| Subject::from(format!("varco.{}.{leaf}", cluster.name));
        Ok(Self {
            client,
            jetstream,
            stream,
            name,
            replicas: cluster.replicas as usize,
            journal_subject: subject("journal"),
            snapshot_subject: subject("base"),
            standby_subject: subject("standby"),
        })
    }

    pub(super) fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    pub(super) fn max_body_bytes(&self) -> usize {
        let allowed = self.client.max_payload().saturating_sub(OVERHEAD_BYTES);
        allowed.clamp(OVERHEAD_BYTES, MAX_BODY_BYTES)
    }

    /// Whether the stream exists. One that could drop or lose messages is an error.
    pub(super) async fn exists(&self) -> Result<bool, ClusterError> {
        let stream = match self.jetstream.get_stream(&self.name).await {
            Ok(stream) => stream,
            Err(error) => match error.kind() {
                GetStreamErrorKind::JetStream(cause)
                    if cause.error_code() == ErrorCode::STREAM_NOT_FOUND =>
                {
                    return Ok(false);
                }
                _ => return Err(failed("find the stream")(error)),
            },
        };
        let config = &stream.cached_info().config;
        let keeps_all = config.storage == StorageType::File
            && config.retention == RetentionPolicy::Limits
            && config.discard == DiscardPolicy::New
            && config.max_age.is_zero()
            && config.max_messages_per_subject <= 0;
        let name = &self.name;
        let (has, wanted) = (config.num_replicas, self.replicas);
        if !keeps_all {
            let fix = "it needs file storage, discard new, and no limit by age or by subject";
            Err(ClusterError::Nats(format!("the stream {name} may drop messages: {fix}")))
        } else if has < wanted {
            Err(ClusterError::Nats(format!("the stream {name} has {has} replicas, not {wanted}")))
        } else {
            Ok(true)
        }
    }

    pub(super) async fn create(&self) -> Result<(), ClusterError> {
        let config = stream::Config {
            name: self.name.clone(),
            subjects: vec![self.journal_subject.to_string(), self.snapshot_subject.to_string()],
            num_replicas: self.replicas,
            storage: StorageType::File,
            discard: DiscardPolicy::New,
            deny_delete: true,
            ..stream::Config::default()
        };
        self.jetstream.create_stream(config).await.map(drop).map_err(failed("create the stream"))
    }

    /// Fails unless the stream has a leader, and so could be written to.
    pub(super) async fn sequence_range(&self) -> Result<SequenceRange, ClusterError> {
        let info = with_timeout("reach the stream", self.stream.get_info()).await?;
        if info.config.num_replicas > 1 && info.cluster.is_none_or(|group| group.leader.is_none()) {
            return Err(ClusterError::Nats("the stream has no leader".to_owned()));
        }
        Ok(SequenceRange { first: info.state.first_sequence, last: info.state.last_sequence })
    }

    /// Sends `frame`, to be stored only if the stream's last message is `after`. What it returns
    /// waits for the acknowledgement; if that fails, the message may or may not have been stored.
    pub(super) async fn append(
        &self,
        after: u64,
        frame: Frame<'_>,
    ) -> Result<BoxFuture<'static, Result<(), ClusterError>>, ClusterError> {
        const ACTION: &str = "append to the stream";
        let subject = if frame.kind == Kind::Snapshot {
            &self.snapshot_subject
        } else {
            &self.journal_subject
        };
        let message = PublishMessage::build().payload(frame.encode().into());
        let sending =
            self.jetstream.send_publish(subject.clone(), message.expected_last_sequence(after));
        let ack = with_timeout(ACTION, sending).await?;
        let deadline = Instant::now() + REQUEST_TIMEOUT;
        let acknowledged = async move {
            let ack = timeout_at(deadline, ack).await.map_err(|_| failed(ACTION)("no answer"))?;
            if ack.map_err(failed(ACTION))?.sequence != after + 1 {
                return Err(failed(ACTION)("it was put in another place"));
            }
            Ok(())
        };
        Ok(acknowledged.boxed())
    }

    pub(super) async fn get(&self, seq: u64) -> Result<Vec<u8>, ClusterError> {
        Ok(with_timeout("read the stream", self.stream.get_raw_message(seq)).await?.payload.into())
    }

    pub(super) async fn latest_snapshot(&self) -> Result<Vec<u8>, ClusterError> {
        let message = self.stream.get_last_raw_message_by_subject(&self.snapshot_subject);
        Ok(with_timeout("find where the stream starts", message).await?.payload.into())
    }

    /// The messages from `seq` on. Some may be missed, and it may stop without an error.
    pub(super) async fn read_from(&self, seq: u64) -> Result<pull::Stream, ClusterError> {
        const ACTION: &str = "follow the stream";
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: seq },
            ack_policy: AckPolicy::None,
            inactive_threshold: Duration::from_secs(10),
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        };
        let consumer = with_timeout(ACTION, self.stream.create_consumer(config)).await?;
        let batches = consumer.stream().max_messages_per_batch(READ_AHEAD_MESSAGES);
        with_timeout(ACTION, batches.max_bytes_per_batch(READ_AHEAD_BYTES).messages()).await
    }

    pub(super) async fn drop_before(&self, seq: u64) -> Result<(), ClusterError> {
        self.stream.purge().sequence(seq).await.map(drop).map_err(failed("trim the stream"))
    }

    pub(super) async fn object_store(&self) -> Result<ObjectStore, ClusterError> {
        if let Ok(store) = self.jetstream.get_object_store(&self.name).await {
            return Ok(store);
        }
        let config = object_store::Config {
            bucket: self.name.clone(),
            num_replicas: self.replicas,
            ..Default::default()
        };
        self.jetstream.create_object_store(config).await.map_err(failed("open the object store"))
    }

    /// Tells the active gateway that `node` could take over. Nothing depends on its arriving.
    pub(super) async fn announce_standby(&self, node: &str) {
        let name = node.to_owned().into();
        let _ =
            timeout(REQUEST_TIMEOUT, self.client.publish(self.standby_subject.clone(), name)).await;
    }

    pub(super) async fn standby_announcements(&self) -> Result<Subscriber, ClusterError> {
        with_timeout("listen for standbys", self.client.subscribe(self.standby_subject.clone()))
            .await
    }
}

async fn with_timeout<T, E: Display>(
    action: &'static str,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, ClusterError> {
    timeout(REQUEST_TIMEOUT, work)
        .await
        .map_err(|_| failed(action)("no answer"))?
        .map_err(failed(action))
}
