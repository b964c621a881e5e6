bool flag true
byte octet
char letter
int8 tiny -3
float64 after_tiny
uint16[3] triple
int64[20] block
bool[] flags
byte[] octets
float64[<=4] few
Nothing nothing
string greeting "hello"
string[2] two_texts
string<=5[] short_texts
wstring wide
uint64 big
Grip[2] two_grips
Grip[] grips
int16 last
