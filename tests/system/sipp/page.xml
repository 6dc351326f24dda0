<?xml version="1.0" encoding="UTF-8"?>
<scenario name="page">
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:dispatch@[local_ip]>;tag=[call_number]
    To: <sip:[service]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    Priority: urgent
    Content-Type: text/plain
    Content-Length: [len]

    Ward 4, bed 2
  ]]></send>
  <recv response="202"/>
</scenario>
