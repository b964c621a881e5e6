- horus: GoalResult
  ros: action_msgs/msg/GoalStatus
  note: >
    PREEMPTED becomes CANCELED and TIMED_OUT becomes ABORTED. UNKNOWN arrives as PENDING and
    CANCELING as ACTIVE.
  fields:
    goal_id: {ros: goal_info.goal_id.uuid, via: uuid}
    timestamp_ns: {ros: goal_info.stamp, via: time}
    status:
      ros: status
      enum:
        STATUS_PENDING: [STATUS_ACCEPTED, STATUS_UNKNOWN]
        STATUS_ACTIVE: [STATUS_EXECUTING, STATUS_CANCELING]
        STATUS_SUCCEEDED: STATUS_SUCCEEDED
        STATUS_ABORTED: STATUS_ABORTED
        STATUS_CANCELLED: STATUS_CANCELED
        STATUS_PREEMPTED: STATUS_CANCELED
        STATUS_TIMED_OUT: STATUS_ABORTED
