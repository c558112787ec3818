#include <stdio.h>

#include "pylon.h"

int main(void)
{
    struct pylon_limits_s0_t limits = {
        .charge_voltage_limit = pylon_limits_s0_charge_voltage_limit_encode(53.3),
        .charge_current_limit = pylon_limits_s0_charge_current_limit_encode(50),
        .discharge_current_limit = pylon_limits_s0_discharge_current_limit_encode(100),
        .discharge_voltage_limit = pylon_limits_s0_discharge_voltage_limit_encode(45),
    };
    uint8_t data[8];
    int length = pylon_limits_s0_pack(data, &limits, sizeof data);

    printf("%03X#", PYLON_LIMITS_S0_FRAME_ID);
    for (int i = 0; i < length; i++) {
        printf("%02X", data[i]);
    }
    printf("\n");
    return 0;
}
