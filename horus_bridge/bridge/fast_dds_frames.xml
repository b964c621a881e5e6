<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <!-- All topics share one segment, of 512 KiB by default. A frame overflows that, and a small
       message lost beside it waits until it is sent again. This goes ahead of the usual transports. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>frames</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="frames" is_default_profile="true">
    <rtps><userTransports><transport_id>frames</transport_id></userTransports></rtps>
  </participant>
  <data_writer profile_name="writer" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>2</allocated_samples></resourceLimitsQos></topic>
  </data_writer>
  <data_reader profile_name="reader" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>2</allocated_samples></resourceLimitsQos></topic>
  </data_reader>
</profiles>
