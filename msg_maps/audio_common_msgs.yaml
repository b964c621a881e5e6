- horus: AudioFrame
  ros: audio_common_msgs/msg/AudioData
  note: &pcm >
    The bytes are 16-bit little-endian PCM. Into HORUS, the route's sample_rate and channels say
    what they are, and over 4,800 samples become several frames.
  fields:
    samples, sample_rate, channels: {ros: data, via: audio}

- horus: AudioFrame
  ros: audio_common_msgs/msg/AudioDataStamped
  note: *pcm
  fields:
    timestamp_ns: {ros: header.stamp, via: time}
    frame_id: header.frame_id
    samples, sample_rate, channels: {ros: audio.data, via: audio}

- horus: AudioFrame
  ros: audio_common_msgs/msg/AudioInfo
  direction: horus_to_ros
  default_for: neither
  note: A second route with this type tells ROS the format of the sound.
  ignore: "*"
  fields: {sample_rate: sample_rate, channels: channels}
  ros_constants: {sample_format: S16LE, coding_format: wave}
