#include "input/values/condition.h"

#include "base/array.h"
#include "input/text/cells.h"

#include <math.h>

static bool takes_list(const Condition *condition) {
    return condition->passes == IS_EQUAL || condition->passes == (IS_BELOW | IS_ABOVE);
}

static bool is_number(Form form) {
    return form != FORM_MISSING && form != FORM_TEXT;
}

bool condition_parse(Condition *condition, const char *option, const char *text, Failure *failure) {
    *condition = (Condition){.text = text};
    const char *sign = text + strcspn(text, "=!<>");
    Span name = trim((Span){text, sign});
    bool has_equals = *sign && sign[1] == '=';
    if (!span_length(name) || !*sign || (*sign == '!' && !has_equals) ||
        (sign[1 + has_equals] && strchr("=<>", sign[1 + has_equals])))
        return FAIL_INPUT(failure,
                          "%s takes NAME OP VALUE, in quotes, where OP is =, !=, <, <=, > or >=, "
                          "as in 'mag<20', not \"%s\"",
                          option, text);
    format_text(condition->name, sizeof condition->name, "%.*s", span_length(name), name.begin);
    condition->passes = *sign == '=' ? IS_EQUAL
                        : *sign == '!'
                            ? IS_BELOW | IS_ABOVE
                            : (*sign == '<' ? IS_BELOW : IS_ABOVE) | (has_equals ? IS_EQUAL : 0U);
    Span list = {sign + 1 + has_equals, strchr(sign, 0)};
    for (Span cell, whole; take_whole_cell(&list, ',', &cell, &whole); condition->count++) {
        for (const char *at = cell.begin; trim(whole).begin == cell.begin && at < cell.end; at++)
            if (strchr("=<>", *at))
                return FAIL_INPUT(failure,
                                  "%s '%s' has a second comparison; give each its own %s, or if "
                                  "the value has that sign in it, put the value in double quotes",
                                  option, text, option);
        if (!RESERVE(condition->operands, condition->count + 1))
            return FAIL_MEMORY(failure);
        Operand *operand = &condition->operands[condition->count];
        operand->text = cell;
        operand->form = read_form(cell, '.', &operand->number);
        condition->has_numbers |= is_number(operand->form);
    }
    return takes_list(condition) ||
           (condition->count == 1 && span_length(condition->operands->text)) ||
           FAIL_INPUT(failure,
                      "%s '%s' needs one value, with a point for its decimal mark; only = and != "
                      "take a list",
                      option, text);
}

void condition_free(Condition *condition) {
    RELEASE(condition->operands);
}

/* 12.3 is meant to equal the float32 that was written for 12.3. */
static long double number_for(const Operand *operand, const Values *values) {
    return values->is_single ? (long double)(float)operand->number : operand->number;
}

static int compare_text(Span one, Span other) {
    size_t lengths[2] = {(size_t)span_length(one), (size_t)span_length(other)};
    int order = memcmp(one.begin, other.begin, min_size(lengths[0], lengths[1]));
    return order ? order : (lengths[0] > lengths[1]) - (lengths[0] < lengths[1]);
}

static bool may_be_equal(const Operand *one, const Operand *other) {
    return compare_text(one->text, other->text) == 0 ||
           (float)one->number == (float)other->number ||
           (one->form == FORM_MISSING && other->form == FORM_MISSING);
}

/* The first takes a list, and the second refuses all of it or takes another. */
static bool excludes(const Condition *taking, const Condition *other) {
    bool is_sure =
        taking->passes == IS_EQUAL && takes_list(other) && strcmp(taking->name, other->name) == 0;
    for (const Operand *own = taking->operands; is_sure && own < taking->operands + taking->count;
         own++) {
        bool is_met = false;
        for (const Operand *operand = other->operands; operand < other->operands + other->count;
             operand++)
            is_met |= other->passes == IS_EQUAL ? may_be_equal(own, operand)
                                                : compare_text(own->text, operand->text) == 0;
        is_sure = is_met == (other->passes != IS_EQUAL);
    }
    return is_sure;
}

bool conditions_are_disjoint(const Names *first, const Names *second) {
    bool is_sure = false;
    for (size_t i = 0; !is_sure && i < first->count * second->count; i++) {
        Condition one = {0};
        Condition other = {0};
        is_sure = condition_parse(&one, "", first->items[i / second->count], &(Failure){0}) &&
                  condition_parse(&other, "", second->items[i % second->count], &(Failure){0}) &&
                  (excludes(&one, &other) || excludes(&other, &one));
        condition_free(&one);
        condition_free(&other);
    }
    return is_sure;
}

static double is_listed(const Condition *condition, const Values *values, size_t row) {
    bool is_text = values->type == CELL_STRING;
    bool may_be_number = !is_text || (values->mark && condition->has_numbers);
    long double number = NAN;
    Form form = may_be_number ? values_form(values, row, &number) : FORM_TEXT;
    Span cell = is_text ? values_cell(values, row) : (Span){NULL, NULL};
    bool is_equal = false;
    for (const Operand *operand = condition->operands;
         operand < condition->operands + condition->count; operand++) {
        if (is_text && compare_text(cell, operand->text) == 0)
            return 1;
        if (!is_text && operand->form == FORM_TEXT)
            return NAN;
        if (!span_length(operand->text) && is_text)
            is_equal |= values->has_missing_words &&
                        values_form(values, row, &(long double){0}) == FORM_MISSING;
        else if (!is_text || (form != FORM_CODE && operand->form != FORM_CODE))
            is_equal |= number == number_for(operand, values) ||
                        (!is_text && form == FORM_MISSING && operand->form == FORM_MISSING);
    }
    return is_equal;
}

static double is_in_order(const Condition *condition, const Values *values, size_t row) {
    const Operand *operand = condition->operands;
    long double number;
    Form form = values_form(values, row, &number);
    if (form == FORM_MISSING)
        return 0;
    bool is_typed_text = values->type == CELL_STRING && !values->mark;
    if (is_number(form) != is_number(operand->form) && !(is_typed_text && is_number(form)))
        return NAN;
    long double bound = number_for(operand, values);
    int order = is_number(operand->form) ? (number > bound) - (number < bound)
                                         : compare_text(values_cell(values, row), operand->text);
    return (condition->passes & (order < 0 ? IS_BELOW : order > 0 ? IS_ABOVE : IS_EQUAL)) != 0;
}

typedef struct Testing {
    const Condition *condition;
    const Values *values;
    double *results;
} Testing;

static void test_range(void *job, size_t begin, size_t end) {
    const Testing *testing = job;
    const Condition *condition = testing->condition;
    for (size_t row = begin; row < end; row++) {
        double result =
            (takes_list(condition) ? is_listed : is_in_order)(condition, testing->values, row);
        testing->results[row] = condition->passes == (IS_BELOW | IS_ABOVE) ? 1 - result : result;
        if (isnan(result))
            set_bits(&testing->results[row], NOT_A_NUMBER);
    }
}

void condition_test(const Condition *condition, Team team, const Values *values, double *results) {
    team = team_for(team, values->type == CELL_STRING ? values->count : 0);
    parallel_for(&team, values->count, GRAIN_CHEAP, test_range,
                 &(Testing){condition, values, results});
}
