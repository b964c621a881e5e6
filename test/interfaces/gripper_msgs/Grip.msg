uint8 IDLE=10
uint8 CLOSING=20
uint8 HOLDING=30
std_msgs/Header header
float64 width
uint8 state
string<=8 vendor
float32[] pads
